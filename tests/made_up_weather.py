"""Made-up space weather in CelesTrak's two forms."""

import io

import numpy as np

import fastprop as fp

HEADER = (
    "DATE,BSRN,ND,KP1,KP2,KP3,KP4,KP5,KP6,KP7,KP8,KP_SUM,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,AP_AVG,"
    "CP,C9,ISN,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81,"
    "F10.7_ADJ_CENTER81,F10.7_ADJ_LAST81"
)
SECTIONS = {"OBSERVED": ("OBS", "INT"), "DAILY_PREDICTED": ("PRD",), "MONTHLY_PREDICTED": ("PRM",)}


def rows(first="2024-08-01", observed=120, predicted=5, months=3, seed=0):
    """A dictionary a row, with the Sun's rotation in the flux and random ap."""
    random, made = np.random.default_rng(seed), []
    for k in range(observed + predicted):
        made.append(
            {
                "date": np.datetime64(first) + k,
                "kind": "OBS" if k < observed else "PRD",
                "flux": round(150 + 25 * np.sin(k / 4.3) + random.normal(), 1),
                "mean": round(140 + k % 200 / 10, 1),
                "ap": random.integers(0, 40, 8).tolist(),
            }
        )
    month = made[-1]["date"].astype("datetime64[M]")
    for k in range(1, months + 1):
        date = (month + k).astype("datetime64[D]")
        made.append({"date": date, "kind": "PRM", "flux": 130.0 - k, "mean": 135.0 - k, "ap": None})
    return made


def as_csv(made):
    lines = [HEADER]
    for row in made:
        magnetic = [""] * 20
        if row["ap"]:
            magnetic = [*[10] * 8, 80, *row["ap"], round(np.mean(row["ap"])), 0.5, 2]
        solar = [90, row["flux"], 111.1, row["kind"], row["mean"], 112.2, 113.3, 114.4]
        lines.append(",".join(map(str, [row["date"], 2600, 1, *magnetic, *solar])))
    return "\n".join(lines) + "\n"


def as_fixed(made):
    lines = ["DATATYPE CssiSpaceWeather", "VERSION 1.2", "# yy mm dd BSRN ND"]
    for section, kinds in SECTIONS.items():
        own = [row for row in made if row["kind"] in kinds]
        lines += [f"NUM_{section}_POINTS {len(own)}", f"BEGIN {section}"]
        for row in own:
            magnetic = " " * 70
            if row["ap"]:
                ap = "".join(f"{x:4}" for x in (*row["ap"], round(np.mean(row["ap"]))))
                magnetic = f"{' 10' * 8}  80{ap} 0.5 2"
            qualifier = {"OBS": 0, "INT": 4}.get(row["kind"], " ")
            lines.append(
                f"{str(row['date']).replace('-', ' ')} 2600  1{magnetic}  90 111.1 {qualifier} "
                f"113.3 114.4{row['flux']:6.1f}{row['mean']:6.1f} 112.2"
            )
        lines += [f"END {section}", ""]
    return "\n".join(lines)


def load(made, form=as_csv):
    return fp.SpaceWeather.load(io.StringIO(form(made)))


def changed_after(made, instant):
    """The rows with other values for all that was not known at the instant."""
    instant, hour, changed = np.datetime64(instant), np.timedelta64(1, "h"), []
    for row in map(dict, made):
        if row["date"] + 20 * hour > instant:
            row["flux"] = round(row["flux"] + 77, 1)
        if row["date"] + 40 + 20 * hour > instant:
            row["mean"] = round(row["mean"] + 33, 1)
        if row["ap"]:
            over = [row["date"] + 3 * (k + 1) * hour <= instant for k in range(8)]
            row["ap"] = [x if known else x + 90 for x, known in zip(row["ap"], over, strict=True)]
        changed.append(row)
    return changed
