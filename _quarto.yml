# The one definition of the site's title and sidebar, for both renderers.
# tools/build_site.py stages this file beside the notebooks, so paths are relative to nbs/.
project:
  type: website
  output-dir: _docs

website:
  title: "FAHS: false discoveries and the horseshoe"
  page-navigation: true
  page-footer: "fahs_nb is free software under the Apache License 2.0."
  sidebar:
    style: docked
    search: true
    contents:
      - text: Home
        href: index.ipynb
      - section: "Part I: False discovery rates"
        contents:
          - course/01_multiple_testing.ipynb
          - course/02_benjamini_hochberg.ipynb
          - course/03_q_values.ipynb
          - course/04_local_fdr.ipynb
      - section: "Part II: The horseshoe"
        contents:
          - course/05_horseshoe.ipynb
          - course/06_exact_posterior.ipynb
          - course/07_unknown_scales.ipynb
          - course/08_gibbs_sampling.ipynb
          - course/09_tuned_sampler.ipynb
      - section: "Part III: FAHS"
        contents:
          - course/10_vanilla_horseshoes.ipynb
          - course/11_fahs.ipynb
          - course/12_theory.ipynb
      - section: "Part IV: The evidence"
        contents:
          - course/13_simulation_study.ipynb
          - course/14_paper_figures.ipynb
          - course/15_dependence.ipynb
          - course/16_paper_claims.ipynb
          - course/17_prostate.ipynb
      - section: "Part V: Beyond the paper"
        contents:
          - course/18_calibration.ipynb
          - course/19_assistants.ipynb
          - course/20_other_priors.ipynb
          - course/21_choosing.ipynb
      - section: Guide
        contents:
          - guide/results_file.ipynb
          - guide/explorers.ipynb
          - guide/instructors.ipynb
          - guide/contributing.ipynb
      - section: Reference
        contents:
          - guide/api.ipynb
          - guide/tables.ipynb
          - guide/speed.ipynb
          - guide/notation.ipynb
          - guide/references.ipynb
      - section: Plumbing
        contents: "plumbing/*"

format:
  html:
    theme: cosmo
    css: site.css
    toc: true
    html-math-method: mathjax

# The staged notebooks already hold their outputs.
execute:
  enabled: false
