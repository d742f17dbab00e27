"""The pages link to shipped scenarios and CT files, which lie outside docs/. The site gets a copy of each."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]


def on_files(files, config):
    for path in sorted([*ROOT.glob("scenarios/**/*.yaml"), *ROOT.glob("models/*.yaml"), *ROOT.glob("models/*.csv")]):
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))


def on_page_markdown(markdown, **_):
    return re.sub(r"\]\(\.\./(?=(scenarios|models)/)", "](", markdown)
