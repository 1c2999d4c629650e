"""The little of `slicer.ScriptedLoadableModule`, `slicer.i18n` and `SampleData` on which the modules rely."""

import sys
import types
import unittest

import slicer


def translate(context, text):
    return slicer.app.translate(context, text)


def tr(text):
    return translate(sys._getframe(1).f_globals["__name__"], text)


class ScriptedLoadableModule:
    def __init__(self, parent):
        self.parent, self.moduleName = parent, type(self).__name__

    def runTest(self):
        getattr(sys.modules[self.__module__], f"{self.moduleName}Test")().runTest()


class ScriptedLoadableModuleWidget:
    def __init__(self, parent):
        self.parent, self.layout = parent, parent.layout()
        self.moduleName = type(self).__name__.removesuffix("Widget")

    def setup(self):
        pass

    def cleanup(self):
        pass


class ScriptedLoadableModuleTest(unittest.TestCase):
    def delayDisplay(self, message):
        print(message)

    def runTest(self):
        for name in dir(self):
            if "test" in name and callable(getattr(self, name)):
                self.setUp()
                getattr(self, name)()
                self.tearDown()


class SampleDataLogic:
    @staticmethod
    def registerCustomSampleDataSource(
        *, category, sampleName, uris, fileNames, nodeNames, thumbnailFileName, loadFileTypes, customDownloader
    ):
        source = types.SimpleNamespace(**locals())
        vars(slicer.modules).setdefault("sampleDataSources", {}).setdefault(category, []).append(source)
