namespace LabelFs.Policy;

/// <summary>The step of the evaluation order that matched.</summary>
public enum AcdStep
{
    NoMatch,
    Superuser,
    Released,
    Owner,
    User,
    Groups,
    Everyone,
}
