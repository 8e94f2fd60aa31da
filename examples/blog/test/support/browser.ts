import { chromium, type Page } from 'playwright-core'
import { findProgram, skipUnless } from '../../../../test/support/programs.ts'

const executablePath = findProgram('chromium') ?? findProgram('chromium-browser')

export const needsChromium = skipUnless(executablePath, 'Chromium', 'chromium')

/** A browser that makes no requests of its own, closed after the test. */
export async function launchChromium(t) {
  const browser = await chromium.launch({
    executablePath,
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--disable-background-networking',
      '--disable-component-update',
      '--disable-sync',
    ],
  })
  t.teardown(() => browser.close())
  return browser
}

/** Clicks, waits for the page that follows, and gives its status. */
export async function click(page: Page, role: 'link' | 'button', name: string): Promise<number> {
  const [response] = await Promise.all([
    page.waitForResponse((found) => found.request().isNavigationRequest() && !found.headers().location),
    page.waitForEvent('load'),
    page.getByRole(role, { name, exact: true }).first().click(),
  ])
  return response.status()
}
