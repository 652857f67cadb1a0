"""The progress of long work, on standard error."""

import sys


class Display:
    """One line that is rewritten on a terminal or in a notebook, and otherwise lines at growing intervals."""

    def __init__(self) -> None:
        self.rewrites = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self.due = 0.0
        self.width = 0

    def show(self, text: str, seconds: float) -> None:
        if seconds < self.due or sys.stderr is None:
            return
        line = f"twinstock: {text} (after {seconds:.0f} s)"
        self.due = seconds + 0.25 if self.rewrites else 2 * seconds
        self.width = max(self.width, len(line))
        print(f"\r{line:{self.width}}" if self.rewrites else f"{line}\n", end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self.rewrites and self.width:
            print(f"\r{'':{self.width}}\r", end="", file=sys.stderr, flush=True)
