abcsubsim init mine
abcsubsim run mine/study.yaml --out mine/results
