# Calls one of R's installed packages on the numbers in standard input, and prints one number for each.
# Usage: Rscript r_packages.R SEED locfdr
#        Rscript r_packages.R SEED formula XI SIGMA2
#        Rscript r_packages.R SEED sampler XI SIGMA2
# The sampler's XI may also be MMLE, halfCauchy or truncatedCauchy, and its SIGMA2 may be Jeffreys.

given <- commandArgs(trailingOnly = TRUE)
set.seed(as.integer(given[1]))
z <- scan(file("stdin"), quiet = TRUE)

sampled_means <- function(xi, sigma2) {
  if (xi == "MMLE") xi <- horseshoe::HS.MMLE(z, 1)
  global <- if (endsWith(paste(xi), "Cauchy")) {
    list(method.tau = xi)
  } else {
    list(method.tau = "fixed", tau = as.numeric(xi))
  }
  noise <- if (sigma2 == "Jeffreys") {
    list(method.sigma = sigma2)
  } else {
    list(method.sigma = "fixed", Sigma2 = as.numeric(sigma2))
  }
  capture.output(fit <- do.call(horseshoe::HS.normal.means, c(list(z), global, noise)))
  fit$BetaHat
}

answer <- suppressWarnings(switch(given[2],
  locfdr = locfdr::locfdr(z, plot = 0)$fdr,
  formula = horseshoe::HS.post.mean(z, as.numeric(given[3]), as.numeric(given[4])),
  sampler = sampled_means(given[3], given[4])
))
cat(sprintf("%.17g", answer), sep = "\n")
