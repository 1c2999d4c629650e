"""`python -m Testing.host.screenshots RESULT`: draw screenshots/ from a finished run of the sample."""

import sys
from pathlib import Path

import numpy as np
import slicer
from PIL import Image, ImageDraw, ImageFont

from MorphoSegLogic.scene import HeadModelLogic, appearance, models
from Testing.host import application
from Testing.host.views import SliceView, ThreeDView

FOLDER = application.CHECKOUT / "screenshots"
TILE, PANEL = 420, (470, 680)


def save(name, *columns):
    """Each column is a list of pictures, from the top down."""
    sheet = Image.new("RGB", (sum(column[0].width for column in columns), sum(each.height for each in columns[0])))
    left = 0
    for column in columns:
        for row, picture in enumerate(column):
            sheet.paste(picture, (left, row * picture.height))
        left += column[0].width
    sheet.save(FOLDER / f"{name}.png", optimize=True)


def halved(view):
    """Drawn at twice the size, for smooth edges."""
    return view.picture().reduce(2)


def look(view, centre, direction, up=(0, 0, 1)):
    view.camera.SetFocalPoint(*centre)
    view.camera.SetPosition(*np.add(centre, direction))
    view.camera.SetViewUp(*up)
    return halved(view)


def close_up(view, point):
    before, field = slicer.util.arrayFromVTKMatrix(view.node.GetSliceToRAS())[:3, 3], view.node.GetFieldOfView()
    view.node.SetFieldOfView(100, 100, field[2])
    view.node.JumpSliceByCentering(*point)
    picture = view.picture()
    view.node.SetFieldOfView(*field)
    view.node.JumpSliceByCentering(*before)
    return picture


def show_only(case, *endings):
    for key, node in case.nodes.items():
        if node.IsA("vtkMRMLDisplayableNode") and node.GetDisplayNode():
            node.GetDisplayNode().SetVisibility(key.endswith(endings))


def panel_picture(name):
    widget = application.open_panel(name)
    widget.parent.resize(PANEL[0], PANEL[1] - 30)
    slicer.app.processEvents()
    picture = Image.fromqpixmap(widget.parent._native.grab()).convert("RGB")
    widget.cleanup()
    sheet = Image.new("RGB", PANEL, (255, 240, 200))
    sheet.paste(picture, (0, 30))
    caption = f"{name}, on the tests' stand-in for Qt: not Slicer"
    ImageDraw.Draw(sheet).text((8, 8), caption, "black", ImageFont.load_default(14))
    return sheet


def main(result):
    application.load_modules()
    FOLDER.mkdir(exist_ok=True)
    red, green, yellow = slices = [SliceView(name, (TILE, TILE)) for name in ("Red", "Green", "Yellow")]
    space, logic = ThreeDView((4 * TILE, 4 * TILE)), HeadModelLogic()
    case = logic.open_folder(result)
    case.t1.SetName("Colin27")
    centre = space.camera.GetFocalPoint()
    yellow.node.JumpSliceByOffsetting(-24, 0, 0)
    save("overview", [halved(space)], [red.picture(), yellow.picture()])
    save("panels", *([panel_picture(name)] for name in ("MorphoSeg", "MorphoSegCortex", "MorphoSegSulcus")))

    show_only(case, ".pial", ".white")
    appearance.show_layer(case, "pial")
    outlines = [close_up(red, (-32, 25, 12)), close_up(green, (-32, -18, 30))]
    models.show_overlay(case, "thickness")
    save("thickness", [look(space, centre, (-410, 30, 110))], outlines)

    models.show_overlay(case, None)
    show_only(case, ".pial", "sulcus", "neighbours", "trace", "sheet")
    red.node.JumpSliceByOffsetting(0, 0, 55)
    yellow.node.JumpSliceByOffsetting(-38, 0, 0)
    save("sulcus", [look(space, centre, (-140, 0, 380), up=(0, 1, 0))], [red.picture(), yellow.picture()])

    show_only(case, "head_labels")
    for view in slices:
        view.node.JumpSliceByCentering(centre[0] - 22, *centre[1:])
    compartments = [red.picture(), yellow.picture()]
    display = logic.mesh(case.t1, kind="tet").GetDisplayNode()
    display.SetEdgeVisibility(True)
    display.SetEdgeColor(0.25, 0.2, 0.2)
    save("mesh", [look(space, np.add(centre, (0, 0, -8)), (-480, 110, 70))], compartments)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
