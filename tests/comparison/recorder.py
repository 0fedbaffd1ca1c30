"""Run jobs on whichever engine PYTHONPATH names, and record all that each one puts out.

This script also runs on old commits, so it uses nothing of the engine but the command and the web app.
"""

import contextlib
import io
import json
import re
import sys
import zipfile
from functools import cache
from pathlib import Path

from rfexposure import __version__, cli

# An exhibit's digest of itself, which changes with the version that it prints.
SEAL = re.compile("rfexposure exhibit [0-9a-f]{64}")


def pdf_text(content):
    import pypdfium2

    return "\n".join(page.get_textpage().get_text_range() for page in pypdfium2.PdfDocument(content))


def word_text(content):
    with zipfile.ZipFile(io.BytesIO(content)) as package:
        names = sorted(name for name in package.namelist() if re.match("word/(document|header|footer)", name))
        markup = "".join(package.read(name).decode() for name in names)
    return re.sub("<[^>]*>", "", markup.replace("</w:p>", "\n"))


def workbook_cells(content):
    import openpyxl

    cells = (cell for sheet in openpyxl.load_workbook(io.BytesIO(content)) for row in sheet.rows for cell in row)
    return "\n".join(f"{cell.parent.title}!{cell.coordinate} {cell.value}" for cell in cells if cell.value is not None)


READERS = {".pdf": pdf_text, ".docx": word_text, ".xlsx": workbook_cells}


def run_command(arguments):
    """Return the exit code, both streams, and the text of each file that the command wrote in the working folder."""
    out, err = (io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True) for _ in range(2))
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        code = cli.run(arguments)
    outputs = {
        "exit code": str(code),
        "output": out.buffer.getvalue().decode(),
        "errors": err.buffer.getvalue().decode(),
    }
    for path in sorted(filter(Path.is_file, Path().iterdir())):
        outputs[path.name] = READERS.get(path.suffix, bytes.decode)(path.read_bytes())
        path.unlink()
    return outputs


@cache
def client():
    from fastapi.testclient import TestClient

    from rfexposure.web.app import create_app

    return TestClient(create_app(), base_url="http://127.0.0.1:8765", raise_server_exceptions=False)


def send_request(method, route, body):
    response = client().request(method, route, json=body)
    return {"status": str(response.status_code), "body": response.text}


def main(checkout, jobs_file, record_file):
    assert Path(cli.__file__).is_relative_to(checkout), f"the engine was loaded from {cli.__file__}"
    with Path(record_file).open("w", encoding="utf-8") as record:
        for job in json.loads(Path(jobs_file).read_text(encoding="utf-8")):
            outputs = run_command(job["command"]) if "command" in job else send_request(*job["request"])
            for name, text in outputs.items():
                unsealed = SEAL.sub("SEAL", text)
                outputs[name] = unsealed.replace(checkout, "CHECKOUT").replace(__version__, "VERSION")
            print(json.dumps(outputs), file=record)


if __name__ == "__main__":
    main(*sys.argv[1:])
