namespace LabelFs.Policy;

/// <summary>The terms of ACD entries and lockwords. An expiry is a Unix second, or null for never.</summary>
public static class ExpiryRules
{
    public static long? Usual(in Subject subject) => subject.Now + (long?)subject.Policy.DefaultExpiry?.TotalSeconds;

    /// <summary>Where the policy sets no term, anyone may choose one. Nobody may pass the longest.</summary>
    public static Decision Choose(in Subject subject, long? expires) =>
        (expires ?? long.MaxValue) > subject.Now + (long?)subject.Policy.LongestExpiry?.TotalSeconds
            ? Decision.Refuse($"the policy's longest term is {subject.Policy.LongestExpiry?.TotalDays:0.#####} days")
        : Usual(subject) is not { } usual || expires == usual ? Decision.Allow
        : Decision.Require(subject, Privilege.SetExpiry) with { Note = "choosing another term than the policy's" };
}
