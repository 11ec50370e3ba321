from leslie.papers import yadava
from leslie.papers.comparison import compare


def test_table_1_is_reproduced_but_for_one_misprint():
    cells = compare("yadava", yadava.figures()).set_index(["table", "row", "column"])
    assert len(cells) == 10
    assert cells["verdict"][cells["verdict"] != "agrees"].to_dict() == {
        ("Table 1", "15", "1.3"): "misprint",
        ("Text", "5", "1"): "misprint",
    }
