"""The tutorial, in a real kernel. `make tutorial` runs this, and `make test` does not."""

import nbclient
import nbformat
import pytest


def test_the_tutorial_is_kept_without_outputs(root):
    notebook = nbformat.read(root / "analyses/tutorial.ipynb", 4)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


class Listener(nbclient.NotebookClient):
    """Also keeps what was shown and later redrawn."""

    def process_message(self, message, cell, index):
        if message["msg_type"] == "update_display_data":
            cell.metadata.setdefault("redrawn", []).append(message["content"]["data"]["text/html"])
        return super().process_message(message, cell, index)


@pytest.mark.tutorial
def test_the_tutorial_runs_and_shows_progress_tables_and_plots(root, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(root / "analyses/tutorial.ipynb", 4)
    Listener(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        kinds = {kind for output in cell.outputs for kind in output.get("data", ())}
        assert ("image/png" in kinds) == ("plot" in cell.source), cell.source
    (fit,) = [cell for cell in code if "sentinfer.fit(" in cell.source]
    assert any("<progress max=" in html for html in fit.metadata.redrawn)
    assert "<progress" not in fit.metadata.redrawn[-1]
    assert "The attention model fits" in fit.outputs[-1].data["text/html"]
    assert not any(output.output_type == "stream" for output in fit.outputs)
