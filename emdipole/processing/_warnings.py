"""Keep the warnings of a run as notices."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from emdipole.io import Notice
from emdipole.io._notice import NoticeWarning

# These speak to programmers, and not of the survey.
_OF_CODE = DeprecationWarning, PendingDeprecationWarning, FutureWarning, ResourceWarning


@contextmanager
def warnings_as_notices(*, reissue: bool) -> Iterator[list[Notice]]:
    """Yield a list that has a notice for each distinct warning once the block ends.

    It has them whatever the warning filters are. They are also issued as warnings
    afterwards if `reissue`, or if the block fails.
    """
    notices: list[Notice] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            yield notices
    except BaseException:
        reissue = True
        raise
    finally:
        for text, each in {str(each.message): each for each in caught}.items():
            is_of_survey = not issubclass(each.category, _OF_CODE)
            if is_of_survey and each.category is not NoticeWarning:
                notices.append(Notice("warning", text))
            if reissue or not is_of_survey:
                warnings.warn_explicit(
                    each.message, each.category, each.filename, each.lineno
                )
