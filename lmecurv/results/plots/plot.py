"""``lmecurv plot``: from a result to the picture that the output's suffix names."""

from pathlib import Path

from lmecurv.results.destination import check_destination, replacing
from lmecurv.results.exports.contents import Contents
from lmecurv.results.plots.figure import write_figure
from lmecurv.results.plots.page import write_page
from lmecurv.results.plots.request import Request
from lmecurv.results.result import load


def plot(source: Path, output: Path, request: Request, force: bool) -> None:
    form = output.suffix.lower().removeprefix(".")
    with load(source) as result:
        contents = Contents(result)
        check_destination(output, contents.files, force)
        with replacing(output) as path:
            if form == "html":
                write_page(contents, request, path)
            else:
                write_figure(contents, request, form, path)
