// A bundler follows only a `require` of a literal name, and does without a missing package only if a `try` is around it.
// Each engine has a function of its own, so that a bundle leaves out the engines that the application does not use.
// Outside a bundle there is no `require`, so these give `undefined` and `loadPeer` looks for the installed package.

export function bundledEjs(): object | undefined {
  try {
    return require('ejs') as object
  } catch {
    return undefined
  }
}

export function bundledHandlebars(): object | undefined {
  try {
    return require('handlebars') as object
  } catch {
    return undefined
  }
}

export function bundledLiquid(): object | undefined {
  try {
    return require('liquidjs') as object
  } catch {
    return undefined
  }
}

export function bundledNunjucks(): object | undefined {
  try {
    return require('nunjucks') as object
  } catch {
    return undefined
  }
}
