"""The pfbox dashboard: a param model, HoloViews plots and Panel views."""
