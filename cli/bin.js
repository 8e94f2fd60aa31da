#!/usr/bin/env node
// Not compiled, so that it is there and executable when a package manager links it, which can be before the build.
import './dist/main.js'
