"""The words that tables use, in several languages, as alternatives for a pattern."""

AGE = (
    "ages?|alters?|altersjahre?|lebensalter|âges?|edad|edades|idade|età|eta|leeftijd|ålder|alder|"
    "classes?_d_(âges?|età)|classi_di_età|tranches?_d_âges?|(grupo|escalão)_etário|faixa_etária|"
    "年齢(階級)?|年龄|年齡|연령별?"
)
YEAR = (
    "jahre?|stichtag|zeit|années?|annee|période|año|ano|anno|periodo|período|jaar|perioden|år|tid|"
    "年|年份|年度|년|연도"
)
BORN = "year_of_birth|birth_year|année_de_naissance|geburtsjahr|año_de_nacimiento"
SEX = "sex|gender|geschlecht|sexe|sexo|sesso|geslacht|kön|køn|kjønn|性別|性别|성별"
PLACE = (
    "region|country|area|state|province|district|distt|tehsil|county|town|city|municipality|"
    "village|place|location|territory|geo|geography|name|entity"
)

FEMALE = (
    "f|w|females?|wom[ae]n|girls|femmes?|féminin|frauen|weiblich|mujer(es)?|femenino|mulher(es)?|"
    "feminino|femmine|donne|vrouwen|kvinnor|kvinder|kvinner|kobiety|ženy|naiset|женщины|"
    "女性?|여자"
)
MALE = (
    "m|males?|m[ae]n|boys|hommes?|masculin|männer|männlich|hombres?|varones|masculino|home(m|ns)|"
    "maschi|uomini|mannen|män|mænd|menn|mężczyźni|muži|miehet|мужчины|男性?|남자"
)
BOTH = (
    "t|all|both( sexes)?|persons|total - (gender|sex)|ambos (os )?sexos|(les )?deux sexes|"
    "beide geschlechter|maschi e femmine|(totaal )?mannen en vrouwen|båda könen|begge kjønn"
)
TOTAL = (
    "(grand )?totals?( population)?|all( ages| persons)?|total,? all ages|insgesamt|gesamt|"
    "zusammen|ensemble|tous (les )?âges|todas las edades|totale|totaal|totalt|i alt|ogółem|"
    "razem|celkem|yhteensä|всего"
)
UNSTATED = (
    r"not (stated|known|reported|specified)|un(known|stated|specified)|unk|n\.?s\.?|unbekannt|"
    "ohne angabe|inconnu|non déclaré|no consta|desconocid[oa]|ignorad[oa]|non indicat[oa]|onbekend"
)
# How each month's name starts.
MONTHS = (
    "jan|ene|gen", "f[eé][bv]", "m[aä]a?r", "a[pbv]r", "ma[yigj]|mei", "jun|juin|giu",
    "jul|juil|lug|mid", "aug|ago|aoû", "se[pt]", "o[cktu]t", "nov", "d[eéi][cz]",
)  # fmt: skip

# In the labels of ages.
YEARS_OLD = "years?|yrs?|y(?! más)|jahr(en?)?|ans?|años?|anos?|ann[oi]|jaar|år|[歳岁歲세]"
TO = "to|[~〜]|bis|à|a|tot en met|t/m|til+"
UNDER = "<|under|below|less than|lt|unter|moins d(?:e|')|menos de|menor(?:es)? de|meno di|tot"
AND_OVER = (
    "(?:and|or|&) (?:over|above|older|more|up)|(?:und|oder|u\\.) (?:mehr|älter)|(?:et|ou) plus|"
    "[yo] más|(?:e|ou) mais|[eo] (?:più|oltre)|(?:en|of) ouder|(?:og|eller) (?:derover|over|eldre)"
    "|及?以上|이상"
)
FIRST_YEAR = r"in (?:the )?(?:1st|first)(?: of life)?|(?:1st|first) of life|á 1\. ári"
# The units of age that are shorter than a year, by how many a year has.
PARTS_OF_YEAR = {
    12: "months?|mths?|mos?|monate?n?|mois|mes(es|i)?|maanden|mån(ad|ed)er|[ヶか个]?月齢?|개월",
    365.25 / 7: "weeks?|wks?|wochen|semaines|semanas|settimane|weken|veckor|uger|uker",
    365.25: "days?|tagen?|jours|d[ií]as|giorni|dagen|dag(ar|er?)",
}
