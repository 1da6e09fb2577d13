"""The error plots of the paper's three simulations. It writes paper_figures.png."""

from matplotlib.figure import Figure

from encirclement_ros import simulate

SCENARIOS = ("paper_1_speed", "paper_2_escape_window", "paper_3_consensus")
ERRORS = {"radius": "m", "phase": "rad", "speed": "rad/s", "height": "m"}

figure = Figure(figsize=(13, 9), layout="constrained")
for panels, name in zip(figure.subplots(4, 3, sharex="col").T, SCENARIOS, strict=True):
    run = simulate(name)
    print(name, run.summary["verdict"])
    for panel, (error, unit) in zip(panels, ERRORS.items(), strict=True):
        panel.plot(run.arrays["time"], run.arrays[f"{error}_error"], linewidth=1)
        panel.set_ylabel(f"{error} error ({unit})")
    panels[0].set_title(name)
    panels[-1].set_xlabel("time (s)")
figure.savefig("paper_figures.png")
