"""AccuracyStudy: the study's figures as an array, a table, a CSV file and plots."""

import csv
import io
import os
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastprop._base import checks
from fastprop._base.errors import InputError
from fastprop._base.pickling import Versioned, public
from fastprop._base.time import DAY_S
from fastprop._catalog.catalog import Catalog
from fastprop._io.write.atomic import new_file, target_of
from fastprop._report.table import WIDTH, table
from fastprop._study import panels
from fastprop._study.trials import EXPERIMENTS, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMAT_VERSION = 1
_MEASURED = ("final_error_km", "largest_error_km", "force_calls", "nodes", "run_time_s")
_TABULATED = ("kepler", "sgp4", "integration", "forces")


@public
class AccuracyStudy(Versioned):
    """What `accuracy_study` measured.

    `figures` is a structured array with a row a run. Its fields are experiment, id, name, method,
    setting, final_error_km, largest_error_km, force_calls, nodes, run_time_s, compared_s (the last
    time at which both runs had the object) and status (why one of them ended, if it did).

    Example:
        >>> study = fp.accuracy_study(duration_s="6h")
        >>> worst_km = study.figures["largest_error_km"].max()
    """

    figures: NDArray[np.void]
    duration_s: float
    start: Any  # a datetime64 in UTC; with start="epoch", an array of one an object
    _catalog: Catalog
    _trials: list[Trial]

    def __init__(
        self, catalog: Catalog, duration_s: float, start: Any, trials: list[Trial]
    ) -> None:
        """Not for users, who get a study from `accuracy_study`."""
        order = list(EXPERIMENTS)
        trials = sorted(trials, key=lambda trial: order.index(trial.experiment))
        self.duration_s = duration_s
        self.start = start
        self._catalog = catalog
        self._trials = trials
        rows = [trial.row for trial in trials]
        columns: dict[str, Any] = {
            "experiment": [trial.experiment for trial in trials],
            "id": catalog.ids[rows],
            "name": catalog.names[rows],
            **{
                field: [getattr(trial, field) for trial in trials]
                for field in ("method", "setting", *_MEASURED, "compared_s")
            },
            "status": [trial.status.name for trial in trials],
        }
        fields = [(name, np.asarray(column).dtype) for name, column in columns.items()]
        self.figures = np.array(list(zip(*columns.values(), strict=True)), fields)

    def table(self, experiments: str | Iterable[str] = _TABULATED) -> str:
        """The figures as text.

        Args:
            experiments: One or more of "kepler", "sgp4", "integration", "forces", "cost" and
                "segments". By default the first four.

        Returns:
            A titled table for each experiment, with a row a run, in 80 columns.

        Example:
            >>> text = fp.accuracy_study(duration_s="6h").table("cost")
        """
        asked = [experiments] if isinstance(experiments, str) else experiments
        names = [checks.one_of(name, "experiment", EXPERIMENTS) for name in asked]
        return "\n\n".join("\n".join(self._section(name)) for name in names)

    def plots(self) -> "dict[str, Figure]":
        """A new matplotlib figure for each experiment that applies to one of the objects.

        Returns:
            The figures by the experiment's name, as `table` takes it. Each has a panel an object.

        Example:
            >>> figure = fp.accuracy_study(duration_s="6h").plots()["kepler"]
        """
        start = "each object's epoch"
        if not np.ndim(self.start):
            start = f"{np.datetime_as_string(self.start, 's')}Z"
        span = f"{self.duration_s / DAY_S:.4g} d from {start}"
        return {
            name: panels.figure(name, self._catalog, trials, self.duration_s, span)
            for name in EXPERIMENTS
            if (trials := self._trials_of(name))
        }

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write accuracy.csv and a PNG file a plot.

        Args:
            folder: Where to write. It is made if need be, and files of these names are replaced.

        Returns:
            The paths of the files.

        Example:
            >>> paths = fp.accuracy_study(duration_s="6h").save("accuracy")
        """
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"folder is {checks.shown(folder)}; give a path.")
        target = Path(folder).expanduser()
        try:
            target.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"cannot save the study in {target} ({error.strerror}); give another folder."
            ) from None
        # All are drawn first, so that an interrupt seldom leaves a mix of two studies.
        contents = {target / name: content for name, content in self._files()}
        for path, content in contents.items():
            with new_file(target_of(path), len(content)) as file:
                file.write(content)
        return list(contents)

    def _plain_state(self) -> dict[str, Any]:
        return {**vars(self), "_trials": [vars(trial) for trial in self._trials]}

    @classmethod
    def _attributes(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        if version == 0:  # which named the class of the trials
            return state
        return {**state, "_trials": [Trial(**fields) for fields in state["_trials"]]}

    def __repr__(self) -> str:
        days = self.duration_s / DAY_S
        return f"<AccuracyStudy of {len(self._catalog)} objects over {days:.4g} days>"

    def _trials_of(self, experiment: str) -> list[Trial]:
        return [trial for trial in self._trials if trial.experiment == experiment]

    def _files(self) -> Iterator[tuple[str, bytes]]:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*(self.figures.dtype.names or ()), "format_version"])
        writer.writerows([*row, _FORMAT_VERSION] for row in self.figures.tolist())
        yield "accuracy.csv", text.getvalue().encode()
        for name, figure in self.plots().items():
            image = io.BytesIO()
            figure.savefig(image, format="png", dpi=110)
            yield f"{name}.png", image.getvalue()

    def _section(self, experiment: str) -> Iterator[str]:
        yield EXPERIMENTS[experiment]
        trials = self._trials_of(experiment)
        if not trials:
            yield "  Left out: SGP4 takes only element sets."
            return
        ids, names = self._catalog.ids, self._catalog.names
        columns = {
            "method": [trial.method for trial in trials],
            "setting": [trial.setting for trial in trials],
            "final": [_length(trial.final_error_km) for trial in trials],
            "largest": [_length(trial.largest_error_km) for trial in trials],
            "force\ncalls": [f"{trial.force_calls:,}" for trial in trials],
            "time\nms": [f"{1000 * trial.run_time_s:,.1f}" for trial in trials],
        }
        if len(set(columns["method"])) == 1:
            yield f"  All by {columns.pop('method')[0]}."
        lines = table(columns, ("method", "setting"), ("setting",), WIDTH - 2).lines
        yield from (f"  {line}" for line in lines[: -len(trials)])
        row = None
        for trial, line in zip(trials, lines[-len(trials) :], strict=True):
            if trial.row != row:
                row = trial.row
                yield from textwrap.wrap(f"{ids[row]} {names[row]}", WIDTH)
            yield f"  {line}"
            if trial.ending:
                yield f"    {trial.ending}"


def _length(km: float) -> str:
    if np.isnan(km):
        return "-"
    if km >= 1:
        value, unit = km, "km"
    elif km >= 1e-3:
        value, unit = km * 1e3, "m "
    else:
        value, unit = km * 1e6, "mm"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,g} {unit}"
