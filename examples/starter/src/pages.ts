import type { FastifyInstance } from 'fastify'
import type { Context } from '@fastify-flight/core'

async function showHome(ctx: Context): Promise<void> {
  const visits = ctx.session.get('visits', 0) + 1
  ctx.session.set('visits', visits)
  const notes = await ctx.db().fetchAll('SELECT * FROM notes ORDER BY id DESC')
  await ctx.render('home', { title: 'Notes', notes, visits })
}

/** The routes that a browser visits. */
export async function pages(app: FastifyInstance): Promise<void> {
  app.flight.group(
    '',
    (router) => {
      router.get('/', { alias: 'home' }, showHome)
    },
    // Refuses a form that another site has sent. Put <%~ csrf() %> in each of your own.
    [app.sessions.csrf()],
  )
}
