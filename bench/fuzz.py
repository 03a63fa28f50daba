"""Coverage-guided fuzzing of our parsers. `python -m bench.fuzz [SECONDS] [TARGET ...]`; needs atheris.

Each target runs in a process of its own. An input that crashes it, or passes a cap, is left in `fuzz-findings/`.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

CAPS = ("-rss_limit_mb=600", "-timeout=5", "-max_len=6000")
FINDINGS = Path("fuzz-findings")


def fuzz(name, seconds):
    import atheris

    with atheris.instrument_imports(include=["gsd", "drivers"]):
        from tests.fuzzing import TARGETS
    check, examples = TARGETS[name]
    with tempfile.TemporaryDirectory() as corpus:
        for number, example in enumerate(examples):
            Path(corpus, str(number)).write_bytes(example)
        flags = [*CAPS, "-seed=1", f"-max_total_time={seconds}", f"-artifact_prefix={FINDINGS}/{name}-"]
        atheris.Setup([sys.argv[0], *flags, corpus], check)
        atheris.Fuzz()


def main():
    if sys.argv[1:2] == ["--one"]:
        return fuzz(sys.argv[2], sys.argv[3])
    from tests.fuzzing import TARGETS

    FINDINGS.mkdir(exist_ok=True)
    failed = False
    for name in sys.argv[2:] or TARGETS:
        command = [sys.executable, "-m", "bench.fuzz", "--one", name, (sys.argv[1:] or ["120"])[0]]
        run = subprocess.run(command, capture_output=True, text=True, errors="replace")
        runs, edges = ([("0", "0"), *re.findall(r"#(\d+)\s+\w+\s+cov: (\d+)", run.stderr)])[-1]
        print(f"{name}: {int(runs):,} inputs, {edges} edges, {'FAILED' if run.returncode else 'nothing found'}")
        if run.returncode:
            failed = True
            print(run.stdout[-2500:], run.stderr[-600:])
        sys.stdout.flush()
    return failed


if __name__ == "__main__":
    sys.exit(main())
