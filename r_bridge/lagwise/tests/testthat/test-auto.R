test_that("auto chooses for itself, and predicts rows that it has not seen", {
  named <- setNames(meuse, sub("dist$", "to river", names(meuse)))
  seen <- seq_len(155) %% 4 != 0
  fit <- lagwise(zinc ~ `to river` + ffreq, named[seen, ], xy)
  expect_match(names(coef(fit, "trend")), "to river", all = FALSE)
  new <- named[!seen, ]
  found <- predict(fit, new, level = 0.9)
  expect_lt(mean((found$mean - new$zinc)^2), 0.4 * var(new$zinc))
  expect_gt(mean(found$lower < new$zinc & new$zinc < found$upper), 0.75)
  expect_identical(predict(unserialize(serialize(fit, NULL)), new, level = 0.9), found)
  fields <- as.matrix(simulate(fit, 400, seed = 1, newdata = new)[-seq_along(new)])
  expect_lt(max(abs(rowMeans(fields) - found$mean) / sqrt(found$variance / 400)), 4.5)
  expect_identical(cross_validate(fit)$observed, named$zinc[seen])
  expect_identical(rownames(confint(fit)), names(coef(fit)))
  expect_output(print(fit), "combines")
  expect_output(print(summary(fit)), "weight")
})
