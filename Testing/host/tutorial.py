"""Walk through the tutorial of docs/slicer.md on two real heads, and save a picture of every step.

    python -m Testing.host.tutorial SECOND_T1 FOLDER

It clicks the main panel on the stand-in for Qt, with the real worker and Slicer's displayable managers.
"""

import argparse
from pathlib import Path

import numpy as np
import slicer

from MorphoSegLogic.scene import grids, heads, save_scene
from Testing.host import application
from Testing.host.clicks import click_and_wait, editor
from Testing.host.fixtures import paint
from Testing.host.screenshots import Screen, panel_picture, side_by_side
from Testing.host.stand_in.binding import slot_errors


class Walk:
    def __init__(self, folder):
        application.load_modules()
        self.folder, self.count = folder, 0
        self.screen, self.panel = Screen(smooth=False), application.open_panel("MorphoSeg")
        folder.mkdir(parents=True, exist_ok=True)

    def picture(self, name):
        self.count += 1
        picture = side_by_side(panel_picture(self.panel, self.screen.height), self.screen.picture())
        picture.save(self.folder / f"{self.count:02} {name}.png")
        print(self.count, name, "|", self.panel.status.text, flush=True)
        assert not slot_errors and not self.panel.status.styleSheet

    def run(self, name):
        before = report.seconds if (report := self.panel.case.report) else {}
        click_and_wait(self.panel, self.panel.run_button)
        self.picture(name)
        print(
            "  computed:",
            [stage for stage, spent in self.panel.case.report.seconds.items() if before.get(stage) != spent],
        )
        assert self.panel.logic.outdated(self.panel.case.t1) == []

    def paint_ball(self, segment_id, centre, radius):
        """With the segmentation that a button has put into Segment Editor."""
        t1 = self.panel.case.t1
        places = grids.moved_points(np.moveaxis(np.indices(grids.grid_of(t1).voxels.shape), 0, -1), grids.affine_of(t1))
        paint(editor().GetSegmentationNode(), segment_id, t1, np.linalg.norm(places - centre, axis=-1) < radius, True)


def main(second_t1, folder):
    walk = Walk(folder)
    panel = walk.panel
    panel.logic.threads = 1
    panel.sample_button.click()
    walk.picture("sample loaded")
    walk.run("sample segmented")
    first = panel.case
    panel.views.buttons["thickness"].click()
    walk.picture("thickness")

    panel.t1_selector.setCurrentNode(slicer.util.loadVolume(str(second_t1), {"name": "Second"}))
    walk.picture("second head chosen")
    walk.run("second head segmented")
    rows = [row for row in panel.findings.rows if row.widget.visible and row.cure_button.text == "Paint a lesion"]
    (rows[0].cure_button if rows else panel.lesion.paint_button).click()
    slices = [slicer.util.arrayFromVTKMatrix(view.node.GetSliceToRAS()) for view in reversed(walk.screen.slices)]
    walk.paint_ball("lesion", [matrix[axis, 3] for axis, matrix in enumerate(slices)], 15)  # Where they cross.
    walk.picture("lesion painted")
    walk.run("run with the lesion")
    panel.views.buttons["sulcus"].click()
    walk.picture("central sulcus with the lesion")

    panel.t1_selector.setCurrentNode(first.t1)
    walk.picture("back at the sample")
    save_scene(folder / "scene.mrb")
    slicer.mrmlScene.Clear()
    walk.picture("scene closed")
    assert slicer.mrmlScene.ReadFromMRB(str(folder / "scene.mrb"), True)
    walk.picture("scene reopened")

    panel.corrections["head_labels"].edit_button.click()
    scalp = slicer.util.arrayFromModelPoints(panel.case.node("scalp"))
    walk.paint_ball("scalp", scalp[scalp[:, 1].argmin()] - (0, 1, 0), 4)
    walk.picture("scalp painted")
    walk.run("run after reopening")
    panel.views.show_3d_button.click()
    walk.picture("structures in 3D")
    panel.t1_selector.setCurrentNode(slicer.util.getNode("Second"))
    panel.browser.tabs.currentIndex = 1
    walk.run("second head after reopening")
    for name in ("layers", "hemispheres", "overview"):
        panel.views.buttons[name].click()
        walk.picture(name)
    for case in heads.cases():
        panel.logic.export(case.t1, "bids", folder / "bids")
    print("exported:", sorted(path.name for path in (folder / "bids").glob("sub-*")))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("second_t1", type=Path)
    parser.add_argument("folder", type=Path)
    main(**vars(parser.parse_args()))
