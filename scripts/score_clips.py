"""Track other labs' clips and print the scores: score_clips.py CLIPS_FOLDER OUT [CLIP...]"""

import sys
from pathlib import Path

from pivr.bench.clips import CLIPS, score_clip


def main(clips: Path, out: Path, names: list[str]) -> None:
    for name in names or CLIPS:
        ways = [[]] if "auto" in CLIPS[name].options else [[], ["--live"]]
        for options in ways:
            scores = score_clip(clips / name, out / f"{name}{''.join(options)}", *options)
            print(name, CLIPS[name].options, *options)
            print(*(f"    {key.replace('_', ' ')}: {value:.4g}" for key, value in scores.items()), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
