# The `national` model, fitted to Ethiopia. An illustration, not an estimate for that country.
format: 1
extends: who/recipe.yaml    # the fit, and where its data come from
outdir: results/fits/ethiopia

models:
  $country:
    for_each: {country: [ethiopia]}
    title: "National TB model fitted to Ethiopia: an illustration, not an estimate"
