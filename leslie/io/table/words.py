"""The words that tables use, in the main European languages, as alternatives for a pattern."""

AGE = (
    "ages?|alters?|altersjahre?|lebensalter|âges?|edad|edades|idade|età|eta|leeftijd|ålder|alder|"
    "classes?_d_(âges?|età)|classi_di_età|tranches?_d_âges?|(grupo|escalão)_etário|faixa_etária"
)
YEAR = (
    "jahre?|stichtag|zeit|années?|annee|période|año|ano|anno|periodo|período|jaar|perioden|år|tid"
)
BORN = "year_of_birth|birth_year|année_de_naissance|geburtsjahr|año_de_nacimiento"
SEX = "sex|gender|geschlecht|sexe|sexo|sesso|geslacht|kön|køn|kjønn"
PLACE = (
    "region|country|area|state|province|district|distt|tehsil|county|town|city|municipality|"
    "village|place|location|territory|geo|geography|name|entity"
)

FEMALE = (
    "f|w|females?|wom[ae]n|girls|femmes?|féminin|frauen|weiblich|mujer(es)?|femenino|mulher(es)?|"
    "feminino|femmine|donne|vrouwen|kvinnor|kvinder|kvinner|kobiety|ženy|naiset|женщины"
)
MALE = (
    "m|males?|m[ae]n|boys|hommes?|masculin|männer|männlich|hombres?|varones|masculino|home(m|ns)|"
    "maschi|uomini|mannen|män|mænd|menn|mężczyźni|muži|miehet|мужчины"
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
YEARS_OLD = "years?|yrs?|y(?! más)|jahr(en?)?|ans?|años?|anos?|ann[oi]|jaar|år"
TO = "to|bis|à|a|tot en met|t/m|til+"
UNDER = "<|under|below|less than|lt|unter|moins d(?:e|')|menos de|menor(?:es)? de|meno di|tot"
AND_OVER = (
    "(?:and|or|&) (?:over|above|older|more|up)|(?:und|oder|u\\.) (?:mehr|älter)|(?:et|ou) plus|"
    "[yo] más|(?:e|ou) mais|[eo] (?:più|oltre)|(?:en|of) ouder|(?:og|eller) (?:derover|over|eldre)"
)
