"""Whether a task can be carried out, asked before a run and before each change to one."""
