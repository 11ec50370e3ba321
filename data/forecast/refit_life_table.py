"""Fit the model life table again: python data/forecast/refit_life_table.py FOLDER_OF_WPP_2019"""

import sys
from pathlib import Path

import leslie
from leslie.forecast.model_table import fit_model_table

# The UN's codes of the countries where HIV has changed the age pattern of mortality.
HIV = [72, 120, 140, 178, 226, 266, 384, 404, 426, 454, 508]
HIV += [516, 624, 646, 710, 716, 748, 768, 800, 834, 894]
NOTES = """\
# Fitted by refit_life_table.py to the death rates of 1950-2100 in the 180 countries without a large HIV epidemic.
# Source of those: United Nations, DESA, Population Division, World Population Prospects 2019, CC BY 3.0 IGO.
# ln(deaths per person per year), at the life expectancy that heads each column. age: lowest of the group.
"""  # noqa: E501

if __name__ == "__main__":
    mortality = leslie.read_wpp(sys.argv[1], keep="mortality")["mortality"].drop_sel(country=HIV)
    rows = fit_model_table(mortality).to_series().unstack("knot")
    text = rows.to_csv(float_format="%.4f", lineterminator="\n")
    Path(__file__).with_name("model_life_table.csv").write_text(NOTES + text)
