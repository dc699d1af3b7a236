"""The directive that sets the weights of the data."""

from collections.abc import Sequence

import numpy as np
from simpeg.data_misfit import L2DataMisfit
from simpeg.directives import InversionDirective

from emdipole._checks import Floats

# A prediction further than this from its datum says nothing of that datum's size.
_MOST_FACTOR = 2.0


def _weigh(misfit: L2DataMisfit, predicted: Floats) -> None:
    data = misfit.data
    if data.relative_error is None:
        return
    size = np.abs(data.dobs)
    size = np.clip(np.abs(predicted), size / _MOST_FACTOR, size * _MOST_FACTOR)
    floor = 0.0 if data.noise_floor is None else data.noise_floor
    misfit.W = 1 / np.hypot(data.relative_error * size, floor)


class UpdateDataWeights(InversionDirective):
    """A SimPEG directive that takes each relative error of the predicted datum.

    Taken of the observed datum, a relative error gives more weight to data that noise has
    made small. That lowers every amplitude by twice the squared relative error, however
    many data there are: at 2% it is more than the standard error of 625 data.

    Parameters
    ----------
    misfits : list of L2DataMisfit, optional
        Those whose `W` it sets after each iteration; by default all of the inverse
        problem's.
    """

    def __init__(self, misfits: Sequence[L2DataMisfit] | None = None) -> None:
        super().__init__()
        self._misfits = misfits

    def _chosen(self) -> Sequence[L2DataMisfit]:
        return self.invProb.dmisfit.objfcts if self._misfits is None else self._misfits

    def initialize(self) -> None:
        """Start with the standard deviations as they are stated."""
        for misfit in self._chosen():
            _weigh(misfit, misfit.data.dobs)

    def endIter(self) -> None:
        """Set the weights for the model that an iteration has reached."""
        every = self.invProb.dmisfit.objfcts
        ends = np.cumsum([misfit.nD for misfit in every])
        for misfit, predicted in zip(
            every, np.split(self.invProb.dpred, ends[:-1]), strict=True
        ):
            if misfit in self._chosen():
                _weigh(misfit, predicted)
