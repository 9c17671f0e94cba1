"""A stand-in for CelesTrak on loopback, which serves made-up data in its formats."""

import contextlib
import datetime as dt
import http.server
import random
from urllib.parse import parse_qs, urlsplit

OMM_HEADER = (
    "OBJECT_NAME,OBJECT_ID,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,"
    "ARG_OF_PERICENTER,MEAN_ANOMALY,EPHEMERIS_TYPE,CLASSIFICATION_TYPE,NORAD_CAT_ID,"
    "ELEMENT_SET_NO,REV_AT_EPOCH,BSTAR,MEAN_MOTION_DOT,MEAN_MOTION_DDOT"
)
WEATHER_HEADER = (
    "DATE,BSRN,ND,KP1,KP2,KP3,KP4,KP5,KP6,KP7,KP8,KP_SUM,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,AP_AVG,"
    "CP,C9,ISN,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81,"
    "F10.7_ADJ_CENTER81,F10.7_ADJ_LAST81"
)
GROUP_SIZES = {"active": 300, "stations": 3}


def elements(count):
    """The ISS and others in its shell, with today's epoch."""
    seeded, lines = random.Random(0), [OMM_HEADER]
    epoch = f"{dt.datetime.now(dt.UTC):%Y-%m-%d}T00:00:00.000000"
    for i in range(count):
        labels = f"STARLINK-{i},2020-{i:03}A" if i else "ISS (ZARYA),1998-067A"
        angles = ",".join(f"{seeded.uniform(0, 360):.4f}" for _ in range(3))
        orbit = f"{15.5 + i * 1e-5:.8f},.0003,51.64,{angles}"
        lines.append(f"{labels},{epoch},{orbit},0,U,{25544 + i},999,100,.2E-3,.1E-3,0")
    return "\r\n".join([*lines, ""]).encode()


def weather():
    """Steady activity from 2024 until a month from now."""
    first = dt.date(2024, 1, 1)
    days = (first + dt.timedelta(i) for i in range((dt.date.today() - first).days + 30))
    steady = f"2600,1,{'30,' * 8}240,{'15,' * 9}0.9,4,100,150.0,150.0,OBS{',150.0' * 4}"
    return "\r\n".join([WEATHER_HEADER, *(f"{day},{steady}" for day in days), ""]).encode()


def usual_answer(address):
    parts = urlsplit(address)
    query = {key: values[0] for key, values in parse_qs(parts.query).items()}
    if parts.path == "/SpaceData/SW-All.csv":
        return 200, weather()
    if parts.path != "/NORAD/elements/gp.php" or query.get("FORMAT") != "csv":
        return 404, b"<html><body>Not Found</body></html>"
    if query.get("GROUP") in GROUP_SIZES:
        return 200, elements(GROUP_SIZES[query["GROUP"]])
    if query.get("CATNR") == "25544" or query.get("INTDES") == "1998-067":
        return 200, elements(1)
    return 200, b"Invalid query" if "GROUP" in query else b"No GP data found"


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        status, body, *more = self.server.answer(self.path)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **dict(*more)}.items():
            if value is not None:
                self.send_header(name, str(value))
        with contextlib.suppress(ConnectionError):  # the client may have given up
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


class MockCelesTrak(http.server.ThreadingHTTPServer):
    """`requests` lists what was asked. `answer` gives a status, a body and perhaps headers."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.reset()

    def reset(self):
        self.requests, self.answer = [], usual_answer
