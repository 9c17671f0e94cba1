"""How a written CDM says that an object has no covariance, since the standard demands one."""

import numpy as np

from fastprop._catalog.covariance_checks import PLACEHOLDER_SIGMA_KM
from fastprop._conjunctions.events import NO_COVARIANCE, STAND_IN
from fastprop._io.write.cdm import CdmEvent, CdmObject

_PLACEHOLDER = np.diag([PLACEHOLDER_SIGMA_KM**2] * 3 + [0.0] * 3)
_SOURCE = "assumed: a placeholder of 10 Earth radii, as none is known"
_REMARK = "An object has no covariance, so the collision probability is not known"


def with_placeholders(event: CdmEvent) -> CdmEvent:
    """Zeros would tell other programs that the orbit is exact."""
    sources = [body.covariance_source for body in event.objects]
    if not any(one.startswith(NO_COVARIANCE) or STAND_IN in one for one in sources):
        return event
    first, second = map(_with_placeholder, event.objects)
    # The first remark is why the pc is not reliable.
    return event._replace(objects=(first, second), remarks=[_REMARK, *event.remarks[1:]])


def _with_placeholder(body: CdmObject) -> CdmObject:
    if not body.covariance_source.startswith(NO_COVARIANCE):
        return body
    return body._replace(covariance=_PLACEHOLDER, covariance_source=_SOURCE)
