"""Follows docs/tutorial.md: its files, its commands, and the output that it shows."""

import re
import shlex
import shutil
from pathlib import Path

from support.shared import shared

PAGE = Path(__file__).parents[1] / "docs" / "tutorial.md"
# A block, with the file that the sentence before it ends on, if any.
BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def test_the_tutorial_goes_as_it_says(run_elcc, tmp_path, monkeypatch):
    shutil.copyfile(shared("samples/eia930_pjm_as_reported.csv"), tmp_path / "eia930.csv")
    monkeypatch.chdir(tmp_path)
    exit_codes = []
    for file, language, text in BLOCK.findall(PAGE.read_text(encoding="utf-8")):
        if language == "python":
            exec(text, {})
        elif language == "console":
            for session in re.split(r"^\$ elcc ", text, flags=re.MULTILINE)[1:]:
                command, *shown = session.splitlines()
                arguments = shlex.split(command)
                done = run_elcc(*arguments, cwd=tmp_path)
                exit_codes.append((arguments[0], done.returncode))
                printed = done.stdout + done.stderr
                for line in shown:
                    pattern = ".*".join(map(re.escape, line.split("...")))
                    assert re.search(f"^{pattern}$", printed, re.MULTILINE), f"{line}\nis not in\n{printed}"
        else:
            with Path(file).open("a", encoding="utf-8") as saved:
                saved.write(text)
    assert exit_codes == [("validate", 2), ("run", 0), ("explain", 0), ("verify", 0)]
