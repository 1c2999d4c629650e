"""The page's text and layout. The verdict and whatever needs attention come first."""

import base64
from collections.abc import Iterable
from html import escape

from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.formats.png import encode_png
from MorphoSegLogic.pipeline.report.electrodes import electrode_key, electrode_views
from MorphoSegLogic.pipeline.report.head_pictures import UNMEASURED, HeadIllustrator
from MorphoSegLogic.pipeline.report.parcels import parcel_details, parcel_views
from MorphoSegLogic.pipeline.report.pictures import COLOURS, THICKNESS_COLOURS, THICKNESS_MM, Illustrator, Picture
from MorphoSegLogic.pipeline.report.plausible_ranges import Figure, figures
from MorphoSegLogic.pipeline.store.outdated import REPORT_PAGE
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.head_facts import custom_rows, intracranial_rows, map_rows, whole_head_rows
from MorphoSegLogic.spec.lesion import lesion_rows
from MorphoSegLogic.spec.report import Report, ReportWarning
from MorphoSegLogic.spec.slicer.nodes import MAPS
from MorphoSegLogic.spec.slicer.segments import LESION
from MorphoSegLogic.spec.stages import STAGES

_STYLE = """
:root { color-scheme: dark; --good: #4cc38a; --doubt: #ffb224; --bad: #ff6369; }
body { font: 15px/1.45 system-ui, sans-serif; background: #111418; color: #e6e9ed;
  max-width: 1320px; margin: auto; padding: 1em; }
h1 { font-size: 1.4em; margin: 0; overflow-wrap: anywhere; } h2 { font-size: 1.1em; margin: 1.3em 0 .3em; }
small, code, figcaption, .key { color: #a5adb8; }
.good { --status: var(--good); } .doubt { --status: var(--doubt); } .bad { --status: var(--bad); }
.verdict { border-left: 6px solid var(--status); background: #1b2027; padding: .6em 1em; margin: .8em 0; }
.verdict strong, .mark { color: var(--status); } .verdict ul { margin: .4em 0 0; }
.pictures { display: grid; grid-template-columns: repeat(var(--columns), 1fr); gap: 6px; }
figure { margin: 0; } img { width: 100%; display: block; }
.key i { display: inline-block; width: 1.4em; height: .6em; margin: 0 .35em 0 .9em; }
.tables { display: grid; grid-template-columns: 1fr 1fr; gap: 0 2.5em; }
table { border-collapse: collapse; width: 100%; } td { padding: .2em .5em; border-top: 1px solid #2a3039; }
table.facts { width: auto; margin-top: .5em; }
td.number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.range { position: relative; width: 9em; height: .5em;
  background: linear-gradient(90deg, #2a3039 20%, #56606e 0 80%, #2a3039 0); }
.range b { position: absolute; top: -.25em; width: 4px; height: 1em; background: var(--status); }
@media (max-width: 800px) { .pictures, .tables { grid-template-columns: 1fr; } }
"""
_LEFT = "The patient's left is on the left."
_CURE = "Correct the brain mask or the labels, or undo your edit, and run again with --resume."


def write_page(result: Result, report: Report) -> None:
    """Write `report.html`, one page with its pictures inside it.

    Args:
        result: The folder to picture and to write into. It must hold at least the alignment.
        report: Gives the verdict, warnings, figures and checks.
    """
    draw = Illustrator(result)
    parts = (draw.brain_slices, draw.cortex_views, draw.head_slices, draw.nested_head, draw.lesion_slices)
    brain, cortex, head, nested, lesion = in_parallel(lambda part: [_figure(picture) for picture in part()], parts)
    measured, name = figures(report), escape(result.folder.resolve().name)
    ramp = ", ".join(f"rgb{colour}" for colour in THICKNESS_COLOURS)
    scale = f'<i style="width:7em;margin:0 .4em;background:linear-gradient(90deg, {ramp})"></i>'
    thickness = f"thickness {THICKNESS_MM[0]:g} mm{scale}{THICKNESS_MM[-1]:g} mm"
    outlines = _key("brain mask", "white surface", "pial surface", "central sulcus")
    outlines += _swatch(LESION.colour, "lesion") if lesion else ""
    places = "".join(_place(draw, warning) for warning in report.warnings)
    facts = "".join(f"<tr><td>{name}</td><td>{escape(value)}</td></tr>" for name, value in lesion_rows(report))
    figure_rows = "".join(map(_figure_row, measured)) + _hypointensities_row(report)
    cap = [_figure(picture) for picture in electrode_views(result, report)]
    parcels = [_figure(picture) for picture in parcel_views(result)]
    seconds = ", ".join(f"{stage} {value:g} s" for stage, value in report.seconds.items())
    page = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>MorphoSeg: {name}</title><style>{_STYLE}</style></head><body>
<h1>MorphoSeg: {name}</h1>
{_verdict(report)}
{places}
{_section("Lesion", _LEFT + outlines, lesion, 3)}{f'<table class="facts">{facts}</table>' if facts else ""}
{_section("Brain", _LEFT + outlines, brain, 3)}
{_section("Cortex", thickness + _key("central sulcus"), cortex, 3)}
{_section("Parcels", "Desikan's atlas. Grey is no cortex.", parcels, 4)}{parcel_details(result)}
{_section("Skull and scalp", _key("inner skull", "outer skull", "scalp"), head + nested, 4)}
{_head_sections(draw, report)}
{_section("Fiducials and electrodes", electrode_key(result, report, _swatch), cap, 4)}
<div class="tables"><section><h2>Figures and their usual ranges</h2><table>{figure_rows}</table></section>
<section><h2>Guarantees, checked on the files as written</h2><table>{_check_rows(report)}</table></section></div>
<p><small>For research use only. MorphoSeg {escape(report.versions["morphoseg"])}. {escape(seconds)}.
Your edits: {escape(", ".join(report.edited) or "nothing")}. All figures and parameters are in report.json.</small></p>
</body></html>
"""
    write_atomically(result.folder / REPORT_PAGE, page.encode(errors="replace"))


def _verdict(report: Report) -> str:
    items = [escape(f"{check.complaint} {check.cure or _CURE}") for check in report.checks if not check.passed]
    items += [f"{escape(warning.message)} <code>{escape(warning.code)}</code>" for warning in report.warnings]
    if report.verdict != "failed" and (undone := [stage.name for stage in STAGES if stage.name not in report.seconds]):
        items.append(f"Not run yet: {', '.join(undone)}. Finish with --resume.")
    count = len(report.checks)
    status, words = {
        "failed": ("bad", "Do not use this result."),
        "doubtful": ("doubt", f"Look before you use this result. All {count} guarantees hold, but:"),
        "good": ("good", f"All {count} guarantees hold, and nothing is unusual."),
    }[report.verdict]
    listed = f"<ul>{''.join(f'<li>{item}</li>' for item in items)}</ul>" if items else ""
    return f'<div class="verdict {status}"><strong>Verdict: {report.verdict}. {words}</strong>{listed}</div>'


def _section(title: str, key: str, pictures: list[str], columns: int) -> str:
    if not pictures:
        return ""
    grid = f'<div class="pictures" style="--columns:{columns}">{"".join(pictures)}</div>'
    return f'<h2>{title}</h2><p class="key">{key}</p>{grid}'


def _head_sections(draw: Illustrator, report: Report) -> str:
    """Make the sections on the whole head, on the maps of skull and scalp, and on the custom tissues."""
    painter = HeadIllustrator(draw)
    parts = (painter.tissue_slices, painter.map_views, painter.custom_slices)
    tissues, maps, custom = in_parallel(lambda part: [_figure(picture) for picture in part()], parts)
    key = "".join(_swatch(colour, name) for name, colour in painter.tissue_colours().items())
    ramp = ", ".join(f"rgb{colour}" for colour in THICKNESS_COLOURS)
    scale = f'<i style="width:7em;margin:0 .4em;background:linear-gradient(90deg, {ramp})"></i>'
    scales = " &emsp; ".join(f"{title} {low:g}{scale}{high:g}" for title, (low, high) in MAPS.values())
    return "".join(
        (
            _section("Whole head", _LEFT + key, tissues, 3) + _facts(whole_head_rows(report)),
            _section(
                "Skull thickness and distance to the cortex", scales + _swatch(UNMEASURED, "assumed bone"), maps, 4
            ),
            _facts(intracranial_rows(report)) + _facts(map_rows(report)),
            _section("Custom tissues", _LEFT, custom, 3) + _facts(custom_rows(report)),
        )
    )


def _facts(rows: Iterable[Iterable[str]]) -> str:
    cells = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in rows)
    return f'<table class="facts">{cells}</table>' if cells else ""


def _key(*names: str) -> str:
    return "".join(_swatch(COLOURS[name], name) for name in names)


def _swatch(colour: tuple[int, int, int], name: str) -> str:
    return f'<i style="background:rgb{colour}"></i>{name}'


def _place(draw: Illustrator, warning: ReportWarning) -> str:
    if not warning.position:
        return ""
    where = ", ".join(f"{mm:.0f}" for mm in warning.position)
    pictures = [_figure(picture) for picture in draw.place_slices(warning.position)]
    return _section(f"Look here: <code>{escape(warning.code)}</code>", f"At RAS {where} mm. {_LEFT}", pictures, 3)


def _hypointensities_row(report: Report) -> str:
    """Make the row of the hypointensities, which has no range: they grow with age, whether or not the run went well."""
    if (ml := report.volumes.get("white_matter_hypointensities")) is None:
        return ""
    return _row("good", ("<td>White matter hypointensities</td>", f'<td class="number">{ml:.1f} ml</td>'))


def _figure(picture: Picture) -> str:
    source = "data:image/png;base64," + base64.b64encode(encode_png(picture.pixels)).decode()
    return f'<figure><img alt="{picture.caption}" src="{source}"><figcaption>{picture.caption}</figcaption></figure>'


def _figure_row(figure: Figure) -> str:
    low, high = figure.bounds
    position = min(max(20 + 60 * (figure.value - low) / (high - low), 0), 98)
    value = f"{figure.value:.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
    cells = (
        f"<td>{figure.name}</td>",
        f'<td class="number">{value} {figure.unit}</td>',
        f'<td><div class="range"><b style="left:{position:.0f}%"></b></div></td>',
        f'<td class="number"><small>{low:g} to {high:g}</small></td>',
    )
    return _row("good" if figure.is_plausible else "doubt", cells)


def _check_rows(report: Report) -> str:
    return "".join(
        _row(
            "good" if check.passed else "bad",
            (
                f'<td class="mark">{"holds" if check.passed else "broken"}</td>',
                f"<td>{escape(check.claim)} <small>{escape(check.found)}</small></td>",
            ),
        )
        for check in report.checks
    )


def _row(status: str, cells: Iterable[str]) -> str:
    return f'<tr class="{status}">{"".join(cells)}</tr>'
