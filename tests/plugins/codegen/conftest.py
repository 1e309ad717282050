import pytest

import sot_codegen


@pytest.fixture
def exported(tmp_path, monkeypatch):
    """Exports and loads. Without optimisation it compiles in a second."""
    monkeypatch.setenv("CFLAGS", "-O0")

    def export_and_load(controller, **options):
        sot_codegen.export(controller, tmp_path / "an export", **options)
        return sot_codegen.load(tmp_path / "an export")

    return export_and_load
