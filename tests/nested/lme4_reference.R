# Prints the values in test_reml.py. R 4.2.2, lme4 1.1.31.
library(lme4)
i <- 0:299
d <- data.frame(a = i %/% 37, b = (i * i) %% 7 %/% 2, c = (i * 5) %% 11 %/% 4)
wave <- function(k) sin(k * k + 1)
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-12))
for (strength in c(0.8, 0)) {
  d$y <- with(d, 2 * wave(a) + strength * wave(4 * a + b + 50) + wave(12 * a + 3 * b + c) + wave(i))
  fit <- lmer(y ~ 1 + (1 | a / b / c), d, control = tight)
  v <- as.data.frame(VarCorr(fit))$vcov
  cat(sprintf("%.9g,", c(v[c(4, 1, 2, 3)], fixef(fit), sqrt(vcov(fit)[1]), logLik(fit))), "\n")
}
