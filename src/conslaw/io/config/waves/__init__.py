"""The keys of `travelling_wave` and `ground_state`, whose profiles `problem.waves` computes."""
