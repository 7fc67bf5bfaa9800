"""The words that headers and labels are made of, folded. Any other word makes a question."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# What is counted.
DEATHS = _set(
    "death deaths obito obitos mortes morte mortos muertes muerte muertos fallecidos defunciones "
    "fallecimientos decesos deces deceduti decessi morti todesfalle todesfaelle todesfall tote "
    "verstorbene overleden avlidna kuolleet zgony umrti meninggal fatalities deceased dead died dod"
)
CASES = _set(
    "case cases casos caso casi positives positivi positivos falle faelle fall fallzahl cas "
    "confirmed confirmados confirmes gevallen tilfaelde kasus przypadki"
)
ICU = _set("icu uti uci intensive intensiva intensifs intensivos critical rea reanimation")
WARD = _set("ward wards enfermaria sintomi")
ADMISSIONS = _set("admission admissions admitted adm internacoes ingresos")
IN_HOSPITAL = _set(
    "hospitalized hospitalised inpatients internados hospitalizados ospedalizzati hospitalises "
    "hospitalisees"
)
PATIENTS = _set("patients pacientes")  # of a hospital only if another word says so
HOSPITAL = _set("hospitalizations hospitalisations hospitalization hospitalisation hosp hospital")
BEDS = _set("bed beds leitos camas lits betten")
# A date that is named by one of these is a case's.
CASE_EVENTS = _set("onset sample specimen diagnosis diagnosed confirmation notification sintomas")

# How.
NEW = _set(
    "new daily weekly monthly inc incid incident increase novos novas novo nuevos nuevas nuovi "
    "neue nouveaux nieuwe diarios diario semanal semanales"
)
RUNNING = _set(
    "cum cumul ncumul cumulative cumulated accumulated acumulado acumulados acumulada acumuladas "
    "running kumulativ kumuliert cumules cumulatief ytd"
)
TOTAL = _set("total tot totale totales totali totais gesamt totaal")
OCCUPIED = _set("occupied occupancy use used census ocupados ocupadas occupation")
NOW = OCCUPIED | _set("current currently now")
WEEKLY = _set("weekly wk week semanal semanales")
FILLER = _set(
    "count counts number numbers num nb no n nr of in the with and to for from due reported "
    "registered recorded notified week wk day care inpatient people persons all involving virus "
    "disease terapia ricoverati con de del di por numero nombre anzahl aantal antal value "
    "personnes personas aux soins cuidados"
)
VAGUE = _set(
    "value values count counts valor valore valeur n number numero nombre observation obsvalue "
    "obs observed total anzahl aantal antal cantidad"
)

# Of what.
DISEASES = {
    "COVID-19": "covid covid19 sarscov2 coronavirus corona c19",
    "influenza": "flu influenza gripe grippe influenzae h1n1 h3n2 h7n9 h5n1",
    "influenza-like illness": "ili",
    "RSV": "rsv vsr",
    "severe acute respiratory infection": "sari srag irag",
    "pneumonia": "pneumonia",
    "measles": "measles sarampo sarampion rougeole masern morbillo",
    "cholera": "cholera colera",
    "dengue": "dengue",
    "Ebola": "ebola evd",
    "mpox": "mpox monkeypox",
    "malaria": "malaria paludisme",
    "Zika": "zika",
    "chikungunya": "chikungunya chik",
    "pertussis": "pertussis whooping coqueluche",
    "norovirus": "norovirus",
    "meningitis": "meningitis meningite",
    "tuberculosis": "tuberculosis tb",
    "polio": "polio",
    "mumps": "mumps",
    "rubella": "rubella",
    "chickenpox": "chickenpox varicella",
    "diphtheria": "diphtheria",
    "typhoid": "typhoid",
    "hepatitis": "hepatitis",
    "plague": "plague",
    "Lassa fever": "lassa",
    "MERS": "mers",
    "SARS": "sars",
}
DISEASE_OF = {word: name for name, words in DISEASES.items() for word in words.split()}
DEFINITIONS = {
    "confirmed": "confirmed confirmados confirmado confirmes conf lab laboratory",
    "probable": "probable probables provaveis",
    "suspected": "suspected suspect suspects suspeitos sospechosos possible",
    "discarded": "discarded descartados descartado",
}
DEFINITION_OF = {word: name for name, words in DEFINITIONS.items() for word in words.split()}

INCIDENCE = _set("incidence incidencia inzidenz")  # a count to modellers, and a rate to others

# Why a column holds no count of people.
FLAWS = {
    "a rate": _set(
        "rate rates per percent percentage pct pc 100k 100000 million ratio share proportion taxa "
        "tasa taux mortality letalidade prop"
    )
    | INCIDENCE,
    "an average": _set("avg average mean smoothed ma mm7d media moving rolling"),
    "a capacity": _set(
        "capacity available free staffed licensed vacant capacidade disponiveis max"
    ),
    "no count of those people": _set(
        "excess expected date data fecha dt cause id active activos ativos change variazione "
        "recovered recuperados tests tested discarded descartados"
    ),
}
POPULATION = (
    "population pop populacao populacaoTCU2019 estimated_population estimated_population_2019 "
    "popData2020 popData2019 poblacion habitantes"
).split()
# Headers whose words do not tell.
KNOWN = {
    "totalin": "current hospitalized",
    "totalinicu": "current icu",
    "totalepositivi": "active cases",
    "hospitalcases": "current hospitalized",
    "newin": "new admissions",
    "lastavailabledeaths": "cumulative deaths",
    "lastavailableconfirmed": "cumulative cases",
    "hospitalizedcount": "hospitalizations",  # admissions in New York, and beds elsewhere
    "hospitalisedcount": "hospitalizations",
}
NAMING_WORDS = DEATHS | CASES | ICU | WARD | ADMISSIONS | IN_HOSPITAL | PATIENTS | HOSPITAL | BEDS
PLAIN_WORDS = NAMING_WORDS | NEW | RUNNING | TOTAL | NOW | FILLER | {*DISEASE_OF, *DEFINITION_OF}
