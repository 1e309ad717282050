import pytest

import sot_codegen


@pytest.fixture
def exported(tmp_path):
    def export_and_load(controller, **options):
        sot_codegen.export(controller, tmp_path / "an export", **options)
        return sot_codegen.load(tmp_path / "an export")

    return export_and_load
