"""Rewrite the parts of the manual that come from the code: python docs/scripts/tables.py

Each lies between the comments <!-- NAME --> and <!-- end --> of a page.
"""

import inspect
import re
import runpy
from pathlib import Path

import numpy as np

import histeq
from histeq import cv2, exposure

PICTURES = runpy.run_path(str(Path(__file__).parents[2] / "tests" / "pictures.py"))
# The classes that users call.
BUILT = histeq.Histogram, histeq.Operation, histeq.Stream, cv2.EqualizedCapture


def table(head, rows):
    return "\n".join("| " + " | ".join(row) + " |" for row in [head, ["---"] * len(head), *rows])


def scores():
    grays = map(PICTURES["photograph"], PICTURES["PHOTOGRAPHS"])
    means = np.mean([[row[2:7] for row in histeq.compare(gray)] for gray in grays], axis=0)
    rows = [
        [f"`{name}`", *(f"{v:.{digits}f}" for v, digits in zip(row, [1, 2, 1, 2, 2], strict=True))]
        for name, row in zip(histeq.methods(), means, strict=True)
    ]
    return table(["method", "brightness error", "contrast gain", "PSNR", "SSIM", "entropy"], rows)


def fluorescence():
    names, rows = ["stretch", "he", "sqrt", "balanced", "quiet"], []
    for peak in 400, 1500, 6000:
        image, signal = PICTURES["fluorescence"](np.random.default_rng(0), peak)
        results = [histeq.equalize(image, name, dtype=float) for name in names]
        background, faint = signal < 0.5, abs(signal / peak - 0.04) < 0.02
        lifts = [result[faint].mean() - result[background].mean() for result in results]
        rows.append([str(peak), "noise", *(f"{r[background].std():.3f}" for r in results)])
        rows.append(["", "lift", *(f"{lift:.2f}" for lift in lifts)])
    return table(["P", "", *(f"`{name}`" for name in names)], rows)


def sources():
    rows = [[f"`{m.name}`", m.title, m.citation, m.summary] for m in histeq.methods().values()]
    return table(["method", "title", "source", "what it does"], rows)


def parameters():
    rows = [
        [
            f"`{m.name}`",
            f"`{p.name}={p.default!r}`",
            " or ".join(p.choices) or f"{p.low:g} to {p.high:g}",
            p.help,
        ]
        for m in histeq.methods().values()
        for p in m.parameters.values()
    ]
    return table(["method", "parameter", "range", "meaning"], rows)


def signature(thing):
    plain = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(thing).parameters.values()
        if p.name != "self"
    ]
    return str(inspect.Signature(plain))


def entry(name, thing):
    built = inspect.isfunction(thing) or thing in BUILT
    text = [
        f"### `{name}`",
        f"`{name}{signature(thing)}`" if built else "",
        f"```text\n{inspect.getdoc(thing)}\n```",
    ]
    members = []
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        member = getattr(thing, key) if isinstance(member, classmethod) else member
        if key[0] == "_" and key != "__call__":
            continue
        if inspect.isroutine(member) or (isinstance(member, property) and member.__doc__):
            call = "" if isinstance(member, property) else signature(member)
            members.append(f"- `{key}{call}`: {' '.join(inspect.getdoc(member).split())}")
    return "\n\n".join(filter(None, [*text, "\n".join(members)]))


def public():
    """Yield each public function and class, with its full name."""
    modules = {"histeq": histeq, "histeq.metrics": histeq.metrics, "histeq.exposure": exposure}
    for prefix, module in {**modules, "histeq.cv2": cv2}.items():
        for name in sorted(cv2._OWN) if module is cv2 else module.__all__:
            thing = getattr(module, name)
            if getattr(thing, "__module__", "").startswith("histeq"):
                yield f"{prefix}.{name}", thing


def link(name):
    return f"[`{name.rpartition('.')[2]}`](#{name.replace('.', '').lower()})"


def reference():
    """An index by module, and then each module's entries, with functions before classes."""
    modules = {}
    for name, thing in public():
        modules.setdefault(name.rpartition(".")[0], []).append((name, thing))
    index, text = [], []
    for module, members in modules.items():
        members.sort(key=lambda member: inspect.isclass(member[1]))
        index.append([f"`{module}`", ", ".join(link(name) for name, _ in members)])
        text += [f"## `{module}`", *(entry(*member) for member in members)]
    return "\n\n".join([table(["module", "names"], index), *text])


PARTS = {part.__name__: part for part in (scores, fluorescence, sources, parameters, reference)}


def filled(text):
    pattern = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
    return pattern.sub(lambda found: f"{found[1]}{PARTS[found[2]]()}\n{found[3]}", text)


if __name__ == "__main__":
    for page in Path(__file__).parents[1].glob("*.md"):
        if (text := filled(old := page.read_text("utf-8"))) != old:
            page.write_text(text, "utf-8")
