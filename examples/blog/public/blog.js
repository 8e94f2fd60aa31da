// Every page works without this script. It only saves the visitor a page load or an upload.

// Asks in a dialog, where the form by itself would lead to a page that asks.
for (const form of document.querySelectorAll('form[data-confirm]')) {
  form.addEventListener('submit', (event) => {
    event.preventDefault()
    if (confirm(form.dataset.confirm)) document.getElementById(form.dataset.then).submit()
  })
}

// A photo that is too large is not sent. The server answers with the form, the draft and the error.
for (const input of document.querySelectorAll('input[data-max-size]')) {
  input.form.addEventListener('formdata', ({ formData }) => {
    if (!(input.files[0]?.size > Number(input.dataset.maxSize))) return
    formData.delete(input.name)
    formData.set(`${input.name}_too_large`, 'yes')
  })
}

// "Older posts" adds the next page's posts to this one.
document.addEventListener('click', async (event) => {
  const link = event.target.closest('a[rel=next]')
  if (link === null || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return
  event.preventDefault()
  if (link.ariaBusy === 'true') return
  link.ariaBusy = 'true'
  try {
    await addOlderPosts(link)
  } catch {
    location.assign(link.href)
  }
})

async function addOlderPosts(link) {
  const url = new URL(link.href)
  url.searchParams.set('only', 'listing')
  const response = await fetch(url)
  if (!response.ok) throw new Error(`The server answered ${response.status}`)
  const listing = new DOMParser().parseFromString(await response.text(), 'text/html')

  const cards = listing.querySelectorAll('.card')
  document.querySelector('.cards').append(...cards)
  link.replaceWith(...listing.querySelectorAll('a[rel=next]'))
  cards[0]?.querySelector('a').focus()
}
