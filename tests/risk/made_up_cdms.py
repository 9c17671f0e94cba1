"""CDMs in each syntax, written without fastprop, of an event whose pc has a closed form."""

import csv
import io
import json

import numpy as np
from made_up_events import RADIUS, SPEED
from scipy import stats

RTN = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")


def terms(matrix, axes=RTN):
    return {f"C{axes[i]}_{axes[j]}": matrix[i, j] for i in range(6) for j in range(i + 1)}


def round_terms(sigma_m):
    return terms(np.diag([sigma_m**2] * 3 + [(1e-3 * sigma_m) ** 2] * 3))


def exact_pc(radius_m=10, miss_m=150):
    """With a σ of 100 m for each object."""
    return stats.ncx2.cdf(radius_m**2 / 2e4, 2, miss_m**2 / 2e4)


def message(common=(), first=(), second=(), miss_m=150):
    """Three dictionaries. None removes a key, and one that begins with COMMENT is a comment."""
    head = {
        "CCSDS_CDM_VERS": "1.0",
        "CREATION_DATE": "2025-06-01T00:00:00",
        "MESSAGE_ID": "A",
        "COMMENT HBR": "10 [m]",
        "TCA": "2025-06-04T08:00:00",
    }
    states = [RADIUS, 0, 0, 0, SPEED, 0], [RADIUS + miss_m / 1000, 0, 0, 0, 0, SPEED]
    objects = [
        {"OBJECT": f"OBJECT{k}", "OBJECT_DESIGNATOR": 70000 + k, "OBJECT_NAME": f"SAT, {k}"}
        | {"REF_FRAME": "GCRF", **dict(zip(STATE, state, strict=True)), **round_terms(100)}
        for k, state in enumerate(states, 1)
    ]
    changed = zip([head, *objects], (common, first, second), strict=True)
    return [{k: v for k, v in (a | dict(b)).items() if v is not None} for a, b in changed]


def kvn(*messages):
    return "".join(f"{k} = {v}\n" for one in messages for part in one for k, v in part.items())


def xml(*messages):
    def element(key, value):
        if key.startswith("COMMENT"):
            return f"<COMMENT>{key[8:]} = {value}</COMMENT>\n"
        if key.startswith("USER_DEFINED"):
            return f'<USER_DEFINED parameter="{key[13:]}">{value}</USER_DEFINED>\n'
        if key == "CCSDS_CDM_VERS":
            return f'<cdm id="{key}" version="{value}">\n'
        return f"<{key}>{value}</{key}>\n"

    bodies = ("".join(element(*item) for part in one for item in part.items()) for one in messages)
    return "".join(f"{body}</cdm>\n" for body in bodies)


def flat(one):
    return {
        prefix + key.upper().replace(" ", "_"): value
        for prefix, part in zip(("", "SAT1_", "SAT2_"), one, strict=True)
        for key, value in part.items()
    }


def flat_json(*messages):
    return json.dumps(list(map(flat, messages))) + "\n"


def flat_csv(*messages):
    rows, text = list(map(flat, messages)), io.StringIO()
    writer = csv.DictWriter(text, {k: 0 for row in rows for k in row}, quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


SYNTAXES = [kvn, xml, flat_json, flat_csv]
