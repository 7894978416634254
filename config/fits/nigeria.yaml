# The `national` model, fitted to Nigeria. An illustration, not an estimate for that country.
format: 1
extends: who/recipe.yaml    # the fit, and where its data come from
outdir: results/fits/nigeria

models:
  $country:
    for_each: {country: [nigeria]}
    title: "National TB model fitted to Nigeria: an illustration, not an estimate"
