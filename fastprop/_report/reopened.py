"""A report that was read from a file, which may not say which method each object took."""

import numpy as np

from fastprop._report.report import Report, model_text, record_of

UNKNOWN_TRAITS = np.empty(0, np.int8)
UNKNOWN_CALLS = -1


def known_model_text(report: Report) -> str:
    """As `model_text`, which takes an object without traits for one that was integrated."""
    if report.settings["method"]["name"] == "auto" and not len(record_of(report).traits):
        return f"auto, {report.settings['forces']['name']}"
    return model_text(report)


def known_summary(report: Report) -> str:
    """The lines of `Report.summary`, with that text for the model."""
    return Report.summary(report).replace(model_text(report), known_model_text(report), 1)
