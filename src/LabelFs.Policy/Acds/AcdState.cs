namespace LabelFs.Policy;

/// <summary>Whether an ACD is in force, and if not, what <c>acd secure</c> goes back to.</summary>
internal enum AcdState
{
    Secure,
    Released,

    /// <summary>The object had no ACD; the entries only mirror its mode bits and POSIX ACL.</summary>
    ReleasedPlain,
}
