"""report.html: one file that opens offline, with the verdict first."""

import base64
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import yaml

from ctblocks import __version__
from ctblocks.inputs.text import printable
from ctblocks.outputs.files import plain_data
from ctblocks.outputs.tables import Table
from ctblocks.report.charts import Chart, MagneticPath, Plane, chart_data
from ctblocks.report.waveforms import draw_waveforms
from ctblocks.signal import Signal

if TYPE_CHECKING:
    import jinja2

Tone = Literal["good", "unsure", "bad", "plain"]


@dataclass(frozen=True, eq=False)
class Page:
    """`drawing` and `one_line` are SVG of our own making; all else is shown as text, and `settings` as YAML."""

    title: str
    tone: Tone
    headline: str
    findings: list[str]
    tables: list[Table]
    settings: dict[str, Any]
    how_to_repeat: str
    description: str = ""
    charts: list[Chart] = field(default_factory=list)
    paths: list[MagneticPath] = field(default_factory=list)
    drawing: str = ""
    picture: Path | None = None
    planes: list[Plane] = field(default_factory=list)
    # Whether the expectations held, where the headline is about something else
    expected: tuple[Tone, str] | None = None
    assumptions: list[str] = field(default_factory=list)
    one_line: str = ""
    events: Table | None = None

    def write(self, path: Path) -> None:
        html = _template("report.html").render(
            page=self,
            version=__version__,
            settings=settings_text(self.settings),
            picture=self.picture and _inlined(self.picture),
            **zoomable(self.charts, self.paths, self.planes),
        )
        path.write_text(html, encoding="utf-8")

    def moved_to(self, folder: Path) -> "Page":
        """The same page, once its picture lies in another folder."""
        return replace(self, picture=self.picture and folder / self.picture.name)

    def notebook_html(self, signals: Sequence[Signal]) -> str:
        """With a still picture, which survives in a saved notebook and needs no script."""
        with tempfile.TemporaryDirectory() as folder:
            picture = self.picture
            if signals:
                draw_waveforms(picture := Path(folder, "waveforms.png"), signals, "")
            inlined = _inlined(picture) if picture and picture.is_file() else None
            return _template("notebook.html").render(page=self, picture=inlined)


def settings_text(settings: Mapping[str, Any]) -> str:
    return yaml.safe_dump(plain_data(settings), sort_keys=False, allow_unicode=True, default_flow_style=None, width=110)


def zoomable(charts: list[Chart], paths: list[MagneticPath], planes: Sequence[Plane] = ()) -> dict[str, Any]:
    """What scripts.html needs."""
    if not charts:
        return {}
    library = (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return {"data": chart_data(charts, paths, planes), "plotly": library}


def write_printable(path: Path, template: str, pictures: Mapping[str, Path] | None = None, **values: object) -> None:
    """A page for paper, from a template that extends printable.html."""
    inlined = {name: _inlined(picture) for name, picture in (pictures or {}).items()}
    path.write_text(_template(template).render(version=__version__, pictures=inlined, **values), encoding="utf-8")


def _inlined(picture: Path) -> str:
    return f"data:image/png;base64,{base64.b64encode(picture.read_bytes()).decode()}"


@cache
def _template(name: str) -> "jinja2.Template":
    import jinja2

    def harmless(value: object) -> object:
        return printable(value) if type(value) is str and "\n" not in value else value

    loader = jinja2.PackageLoader("ctblocks.report")
    return jinja2.Environment(loader=loader, autoescape=True, finalize=harmless).get_template(name)
