namespace LabelFs.Policy;

/// <summary>The forms of <see cref="AcdWho"/>, in the order in which an ACD is shown.</summary>
public enum AcdWhoKind
{
    Owner,
    UserInGroup,
    User,
    OwningGroup,
    Group,
    Everyone,
    GroupMask,
}
