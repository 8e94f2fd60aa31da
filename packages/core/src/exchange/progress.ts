import type { FastifyReply } from 'fastify'
import { HelperHost, runningHelper } from './helper-scope.js'

/** Who has the request. While it is `waiting`, Fastify does, and no user code of ours runs. */
type Stage = 'waiting' | 'filters' | 'route' | 'error' | 'done'
/**
 * How the running user code is to end. After `answered` it runs on, but can no longer change the body; `halt` and `pass`
 * have ended it by throwing.
 */
type Exit = 'none' | 'answered' | 'halt' | 'pass' | 'passAfterAfters'
/** Whether a helper has given a whole response, and whether that is left to the host's not-found handler. */
type Answer = 'none' | 'given' | 'hostNotFound'
/** Who hands the response to Fastify. */
type Sender = 'us' | 'user' | 'stream'

/** How far a request has got. It is four independent states, which only the transitions below write. */
export class Progress extends HelperHost {
  readonly reply: FastifyReply
  private stage: Stage = 'waiting'
  private exit: Exit = 'none'
  private answer: Answer = 'none'
  private sender: Sender = 'us'
  /** The status when a halt or a pass took effect, and else 0. It lags behind `exit` while queued helpers finish. */
  private frozenStatus = 0
  private errors = 0
  private onWake: ((error?: unknown) => void) | undefined = undefined
  private cleanUps: (() => void)[] | undefined = undefined

  constructor(reply: FastifyReply) {
    super()
    this.reply = reply
  }

  // What the states mean.

  /** Counts up when an error takes over, so that the work before it knows to keep quiet. */
  get errorEpoch(): number {
    return this.errors
  }

  get isWaiting(): boolean {
    return this.stage === 'waiting'
  }

  /** Whether user code has begun, and is to go on when Fastify hands the request back. */
  get isParked(): boolean {
    return this.onWake !== undefined
  }

  get canPass(): boolean {
    return this.stage === 'route'
  }

  get hasFailed(): boolean {
    return this.errors > 0
  }

  get isDone(): boolean {
    return this.stage === 'done'
  }

  get isInterrupted(): boolean {
    return this.exit === 'halt' || this.exit === 'pass'
  }

  get isHalted(): boolean {
    return this.exit === 'halt'
  }

  get wantsPass(): boolean {
    return this.exit === 'pass' || this.exit === 'passAfterAfters'
  }

  get isFinal(): boolean {
    return this.exit === 'answered'
  }

  /** Whether the caller may no longer change the body. The code of the helper that gave the final answer still may. */
  get isMuted(): boolean {
    return this.exit === 'answered' && runningHelper(this) === undefined
  }

  get isFrozen(): boolean {
    return this.frozenStatus !== 0
  }

  /** Whether a before has ended the request. */
  get isEnded(): boolean {
    return this.exit !== 'none' || this.answer !== 'none' || this.isSentByUser
  }

  get isForHostNotFound(): boolean {
    return this.answer === 'hostNotFound'
  }

  /** Whether user code or a plugin sends the response, through the reply or its raw response. */
  get isSentByUser(): boolean {
    return this.sender === 'user' || (this.sender === 'us' && (this.reply.sent || this.reply.raw.headersSent))
  }

  get isSentThroughReply(): boolean {
    return this.sender === 'user'
  }

  get isStreaming(): boolean {
    return this.sender === 'stream'
  }

  // The stage.

  begin(): void {
    this.stage = 'filters'
  }

  enterRoute(): void {
    this.stage = 'route'
  }

  leaveRoute(): void {
    if (this.stage === 'route') this.stage = 'filters'
    this.reopen()
  }

  /** Forgets how the earlier route ended. */
  nextRoute(): void {
    this.thaw()
    this.stage = 'filters'
    this.answer = 'none'
  }

  /** Leaves the request to Fastify, which hands it back through `wake`. If a hook answers, it never does. */
  park(onWake: (error?: unknown) => void): void {
    this.onWake = onWake
    this.stage = 'waiting'
    this.runCleanUps()
  }

  wake(): void {
    const onWake = this.onWake!
    this.onWake = undefined
    this.stage = 'route'
    onWake()
  }

  /** An error takes the request over from whatever was under way. */
  fail(error: Error): void {
    const { onWake } = this
    this.errors++
    this.onWake = undefined
    this.thaw()
    this.stage = 'error'
    this.sender = 'us'
    onWake?.(error)
  }

  /** The response is Fastify's now, and no user code is left to run. */
  finish(): void {
    this.thaw()
    this.stage = 'done'
    this.runCleanUps()
  }

  // The exit.

  halt(): void {
    this.interrupt('halt')
  }

  pass(): void {
    this.interrupt('pass')
  }

  passAfterAfters(): void {
    this.thaw()
    this.exit = 'passAfterAfters'
  }

  makeFinal(): void {
    if (!this.isInterrupted) this.exit = 'answered'
  }

  /** An answer is final for the code that gave it. The afters that follow can change it. */
  reopen(): void {
    if (this.exit === 'answered') this.exit = 'none'
  }

  /** Undoes a halt or a pass, and whatever was done to the status behind its back. */
  thaw(): void {
    if (this.frozenStatus !== 0) this.reply.raw.statusCode = this.frozenStatus
    this.frozenStatus = 0
    this.exit = 'none'
  }

  // The answer and its sender.

  giveAnswer(): void {
    if (this.answer === 'none') this.answer = 'given'
  }

  leaveToHostNotFound(): void {
    this.answer = 'hostNotFound'
  }

  replaceAnswer(): void {
    if (this.answer === 'hostNotFound') this.answer = 'given'
  }

  leaveToUser(): void {
    if (this.sender === 'us') this.sender = 'user'
  }

  beginStream(): void {
    this.sender = 'stream'
  }

  /** Runs the function now, or when the user code that is running has ended. */
  whenIdle(cleanUp: () => void): void {
    if (this.stage === 'waiting' || this.stage === 'done') cleanUp()
    else (this.cleanUps ??= []).push(cleanUp)
  }

  /** The response freezes once the helpers that were called earlier have had their turn. */
  private interrupt(exit: 'halt' | 'pass'): void {
    if (this.isInterrupted) return
    this.exit = exit
    const { helpers } = runningHelper(this) ?? this
    if (helpers?.busy) void helpers.defer(() => this.freeze())
    else this.freeze()
  }

  private freeze(): void {
    if (this.isInterrupted) this.frozenStatus = this.reply.statusCode
  }

  private runCleanUps(): void {
    if (this.cleanUps !== undefined) for (const cleanUp of this.cleanUps.splice(0)) cleanUp()
  }
}
