# These machines come and go, so the rule alone classifies them: they need no host key.
parent: base
match: ["~", name, '^ci-\d+\.']
enroll: true
classes: [docker]
