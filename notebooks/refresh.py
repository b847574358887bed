"""Runs every notebook and stores its outputs, kept small and free of what differs from run to run."""

import base64
import io
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image

_MOST_PIXELS_ACROSS, _COLOURS = 900, 64


def _smaller(encoded: str) -> str:
    picture, file = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB"), io.BytesIO()
    picture.thumbnail((_MOST_PIXELS_ACROSS, picture.height))
    picture.quantize(_COLOURS, Image.Quantize.FASTOCTREE).save(file, "png", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


for path in sorted(Path(__file__).parent.glob("*.ipynb")):
    notebook = nbformat.read(path, 4)
    metadata = nbformat.from_dict(notebook.metadata)
    with tempfile.TemporaryDirectory() as folder:
        place = {"metadata": {"path": folder}}
        NotebookClient(notebook, resources=place, record_timing=False, coalesce_streams=True).execute()
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if "image/png" in output.get("data", ()):
            output.data["image/png"] = _smaller(output.data["image/png"])
    notebook.metadata = metadata
    nbformat.write(notebook, path)
    print(f"{path.name}: {path.stat().st_size // 1000} kB")
