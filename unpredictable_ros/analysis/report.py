"""One self-contained HTML page about a run."""

import html
import io

from matplotlib.figure import Figure

from .metrics import Analysis


def render(analysis: Analysis) -> str:
    figure = Figure(figsize=(11, 4.5), layout="constrained")
    paths, errors = figure.subplots(1, 2)
    for motion, attack in zip(analysis.motions, analysis.attacks, strict=True):
        paths.plot(motion.positions.real, motion.positions.imag, linewidth=0.8, label=motion.track.name)
        errors.plot(attack.times, abs(attack.misses[:, :, analysis.leads.index(analysis.lead)]).min(axis=1), lw=0.6)
    paths.set(title="Paths", xlabel="x (m)", ylabel="y (m)", aspect="equal")
    errors.set(title="Prediction error of the strongest predictor", xlabel="time (s)", ylabel="error (m)")
    paths.legend()
    figure.savefig(
        picture := io.StringIO(), format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    rows = "".join(
        f"<tr><td>{html.escape(robot['name'])}<td>{row['predictor']}<td>{row['hit_rate']:.1%}<td>{row['rmse']:.3f}"
        f"<td>{robot['certificate']['at_control_steps']:.1%}"
        for robot in analysis.metrics["robots"]
        for row in robot["predictions"]
    )
    title = html.escape(analysis.recording.name)
    return (
        f'<!doctype html><meta charset="utf-8"><title>{title}</title>'
        f'<body style="font-family:sans-serif"><h1>{title}</h1>'
        f"<table cellpadding=4><tr><th>Robot<th>Predictor<th>Hit rate<th>RMSE (m)<th>Certified{rows}</table>"
        + picture.getvalue()[picture.getvalue().index("<svg") :]
    )
