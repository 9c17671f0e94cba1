"""A circular orbit in closed form, and its ephemeris in every format, written without fastprop."""

import datetime as dt

import numpy as np

START = dt.datetime(2024, 2, 5, 23, 50)
START_TAI_NS = (int(START.replace(tzinfo=dt.UTC).timestamp()) + 37) * 10**9
TIMES = np.arange(40) * 60.0
RADIUS = 7000.0
RATE = (398600.4418 / RADIUS**3) ** 0.5


def circle(times_s=TIMES):
    axes = np.array([[0.6, 0.8, 0], [-0.48, 0.36, 0.8]])
    cos, sin = np.cos(RATE * times_s + 0.3), np.sin(RATE * times_s + 0.3)
    return RADIUS * np.hstack([np.c_[cos, sin] @ axes, RATE * np.c_[-sin, cos] @ axes])


def date(seconds):
    return START + dt.timedelta(seconds=float(seconds))


def iso(seconds):
    return date(seconds).isoformat(timespec="milliseconds")


def numbers(values, form=".9f"):
    return " ".join(format(value, form) for value in values)


def metadata(**changes):
    usual = {"OBJECT_NAME": "KESTREL 1", "OBJECT_ID": "2021-044C", "CENTER_NAME": "EARTH"}
    return usual | {"REF_FRAME": "GCRF", "TIME_SYSTEM": "UTC"} | changes


def segment(times_s=TIMES, states=None, **changes):
    states = circle(times_s) if states is None else states
    head = "".join(f"{key} = {value}\n" for key, value in metadata(**changes).items())
    rows = "".join(f"{iso(t)} {numbers(s)}\n" for t, s in zip(times_s, states, strict=True))
    return f"META_START\n{head}META_STOP\n{rows}"


def oem(*segments):
    return "CCSDS_OEM_VERS = 2.0\n" + "".join(segments or [segment()])


def covariance_block(times_s, matrices, frame=""):
    text = "COVARIANCE_START\n"
    for t, matrix in zip(times_s, matrices, strict=True):
        text += f"EPOCH = {iso(t)}\n" + (f"COV_REF_FRAME = {frame}\n" if frame else "")
        text += "".join(numbers(matrix[i, : i + 1], ".15e") + "\n" for i in range(6))
    return text + "COVARIANCE_STOP\n"


def oem_xml(**changes):
    def tags(pairs):
        return "".join(f"<{key}>{value}</{key}>" for key, value in pairs)

    keys = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
    rows = "".join(
        f"<stateVector>{tags(zip(keys, [iso(t), *state], strict=True))}</stateVector>\n"
        for t, state in zip(TIMES, circle(), strict=True)
    )
    head = f"<metadata>{tags(metadata(**changes).items())}</metadata>"
    return f'<oem version="2.0"><body><segment>{head}\n<data>{rows}</data></segment></body></oem>\n'


def sp3(codes=("L01",), velocities=True, scale="UTC", flagged=(), bad=()):
    """Every second satellite is on the far side of the orbit."""
    text = (
        f"#d{'V' if velocities else 'P'}2024  2  5 23 50  0.00000000 {len(TIMES):7} ORBIT IGS20\n"
    )
    text += f"+  {len(codes):3}   {''.join(codes)}  0  0\n%c M  cc {scale} ccc\n/* made up\n"
    for row, (t, state) in enumerate(zip(TIMES, circle(), strict=True)):
        d = date(t)
        text += f"*  {d.year} {d.month:2} {d.day:2} {d.hour:2} {d.minute:2} {d.second:11.8f}\n"
        for k, code in enumerate(codes):
            own = state * (-1) ** k * (row not in bad)
            flag = f"{'M':>19}" if row in flagged else ""
            text += f"P{code}{''.join(f'{x:14.6f}' for x in own[:3])} 999999.999999{flag}\n"
            if velocities:
                text += f"V{code}{''.join(f'{x * 1e4:14.6f}' for x in own[3:])} 999999.999999\n"
    return text + "EOF\n"


def itc():
    text = f"created:2024-02-05 20:00:00 UTC\nephemeris_start:{START} UTC "
    text += f"ephemeris_stop:{date(TIMES[-1])} UTC step_size:60\nephemeris_source:blend\nUVW\n"
    covariance = (numbers([1e-7] * 7, ".10e") + "\n") * 3
    for t, state in zip(TIMES, circle(), strict=True):
        text += f"{date(t):%Y%j%H%M%S}.000 {numbers(state)}\n{covariance}"
    return text


def stk(keywords="CoordinateSystem ICRF\n", scale=1000, width=6):
    keywords += "" if "CoordinateSystem" in keywords else "CoordinateSystem Fixed\n"
    rows = "".join(
        numbers([t, *state[:width] * scale], ".14e") + "\n"
        for t, state in zip(TIMES, circle(), strict=True)
    )
    return (
        f"stk.v.12.0\nBEGIN Ephemeris\nNumberOfEphemerisPoints {len(TIMES)}\n"
        f"ScenarioEpoch 5 Feb 2024 23:50:00.000\nCentralBody Earth\n{keywords}"
        f"EphemerisTimePos{'Vel' * (width == 6)}\n{rows}END Ephemeris\n"
    )


def cpf(velocities=False):
    text = "H1 CPF 2 ABC 2024 2 5 12 36 1 kestrel NONE\n"
    text += "H2 2104403 1234 48901 2024 2 5 23 50 0 2024 2 6 0 29 0 60 1 1 0 0 0 1\nH9\n"
    for t, state in zip(TIMES, circle() * 1000, strict=True):
        days, seconds = divmod(85800 + t, 86400)
        text += f"10 0 {60345 + days:.0f} {seconds:.6f} 0 {numbers(state[:3], '.3f')}\n"
        text += f"20 0 {numbers(state[3:], '.6f')}\n" * velocities
    return text + "99\n"


def csv():
    rows = (
        f"7,{iso(t)},gcrf,{numbers(state).replace(' ', ',')}\n"
        for t, state in zip(TIMES, circle(), strict=True)
    )
    return "id,epoch_utc,frame,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n" + "".join(rows)
